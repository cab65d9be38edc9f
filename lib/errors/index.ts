export * from './exceptions';
export * from './mistakes';
