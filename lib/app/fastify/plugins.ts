import type {
  FastifyInstance,
  FastifyPluginCallback,
  onRequestHookHandler,
  onSendHookHandler,
  RouteOptions,
} from 'fastify';
import type { CachedRoute } from '../../cache/cached-route';
import type { PluginEntry } from '../../routing/include';
import { after } from '../../support';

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

/** Fastify has no public way to list a scope's hooks, or to put one before those that the scope inherits. */
function hooksOf(scope: FastifyInstance): Record<string, unknown[] | undefined> | undefined {
  const key = Object.getOwnPropertySymbols(scope).find(({ description }) => description === 'fastify.hooks');
  return key && Reflect.get(scope, key);
}

/** Once Fastify is ready: the kind of a plugin's hook that runs for this route, if any does. */
export function guardingHook(scope: FastifyInstance, route: RouteOptions): string | undefined {
  // If the hooks cannot be listed, every route counts as guarded.
  const hooks = hooksOf(scope);
  return GUARD_HOOKS.find((name) => hooks?.[name]?.length !== 0 || [route[name] ?? []].flat().length > 0);
}

/** Lets a cached route, which has this scope to itself, run before all of the plugins' hooks and after them. */
export function surroundPluginHooks(scope: FastifyInstance, cached: CachedRoute): void {
  const first: onRequestHookHandler = (request, _reply, done) => {
    cached.beforePlugins(request);
    done();
  };
  const last: onSendHookHandler = (_request, reply, _payload, done) => {
    void after(cached.afterPlugins(reply), () => done());
  };
  hooksOf(scope)?.onRequest?.unshift(first);
  // This `onRoute` runs after those with which plugins add hooks to each route.
  scope.addHook('onRoute', (route) => {
    route.onSend = [...[route.onSend ?? []].flat(), last];
  });
}
