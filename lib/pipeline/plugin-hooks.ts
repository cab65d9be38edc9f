import type { FastifyInstance, RouteOptions } from 'fastify';

/** The hooks that can refuse a request or change its answer. */
export const GUARD_HOOKS = ['onRequest', 'preParsing', 'preValidation', 'preHandler', 'onSend'] as const;
/** All that Fastify runs for a request. */
export const REQUEST_HOOKS = [
  ...GUARD_HOOKS,
  'preSerialization',
  'onResponse',
  'onError',
  'onTimeout',
  'onRequestAbort',
] as const;

/** Hooks of ours that only watch those of plugins, and so have nothing to do by themselves. */
export const WATCHING_HOOKS = new WeakSet<object>();

/** Fastify has no public way to list a scope's hooks, or to put one before those that the scope inherits. */
export function hooksOf(scope: FastifyInstance): Record<string, unknown[] | undefined> | undefined {
  const key = Object.getOwnPropertySymbols(scope).find(({ description }) => description === 'fastify.hooks');
  return key && Reflect.get(scope, key);
}

/** The first of these kinds of hook that runs for a route. If hooks cannot be listed, every kind counts as there. */
export function hooksAround(
  scope: FastifyInstance,
  route: Partial<RouteOptions>,
  kinds: readonly (typeof REQUEST_HOOKS)[number][],
): string | undefined {
  const hooks = hooksOf(scope);
  const counts = (hook: unknown): boolean => !WATCHING_HOOKS.has(hook as object);
  return kinds.find((name) => !hooks?.[name] || [hooks[name], route[name] ?? []].flat().some(counts));
}
