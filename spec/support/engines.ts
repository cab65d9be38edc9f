export const ENGINES = ['native', 'node'] as const;
