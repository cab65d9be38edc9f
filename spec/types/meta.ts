import type { Context, LevelOptions, RouteInfo } from 'flintwork';

declare module 'flintwork' {
  interface RouteMeta {
    roles: string[];
  }
}

export const rolesOf = (ctx: Context): string[] | undefined => ctx.handler.meta.roles;

export const levels: LevelOptions[] = [
  { meta: { roles: ['admin'] } },
  // @ts-expect-error A misspelt name would leave the route open.
  { meta: { role: ['admin'] } },
  // @ts-expect-error It is no list.
  { meta: { roles: 'admin' } },
];

/** As a test of `appliesTo` writes one. */
export const route: RouteInfo = { kind: 'handler', methods: ['GET'], path: '/', tags: [] };
