import type { FastifyInstance, FastifyPluginCallback, RouteOptions } from 'fastify';
import type { PluginEntry } from '../routing/include';

const SKIP_OVERRIDE = Symbol.for('skip-override');
/** Those that can refuse a request or change its answer. */
const GUARD_HOOKS = ['onRequest', 'preParsing', 'preValidation', 'preHandler', 'onSend'] as const;

function partsOf(entry: PluginEntry): [FastifyPluginCallback, { prefix?: string }] {
  const [plugin, options = {}] = [entry].flat();
  return [plugin as FastifyPluginCallback, options];
}

export function registerPlugin(scope: FastifyInstance, entry: PluginEntry): void {
  void scope.register(...partsOf(entry));
}

/** Fastify would confine a plain function's hooks to its own routes, and an auth hook would then guard nothing. */
export function registerAppPlugin(scope: FastifyInstance, entry: PluginEntry): void {
  const [plugin, options] = partsOf(entry);
  const isSettled = SKIP_OVERRIDE in plugin || options.prefix !== undefined;
  void scope.register(
    isSettled ? plugin : Object.assign(plugin.bind(undefined), plugin, { [SKIP_OVERRIDE]: true }),
    options,
  );
}

/** Once Fastify is ready: the kind of a plugin's hook that runs for this route, if any does. */
export function guardingHook(scope: FastifyInstance, route: RouteOptions): string | undefined {
  // Fastify has no public way to list hooks. If this one stops working, every route counts as guarded.
  const key = Object.getOwnPropertySymbols(scope).find(({ description }) => description === 'fastify.hooks');
  const hooks = key && (Reflect.get(scope, key) as Record<string, unknown[] | undefined>);
  return GUARD_HOOKS.find((name) => hooks?.[name]?.length !== 0 || [route[name] ?? []].flat().length > 0);
}
