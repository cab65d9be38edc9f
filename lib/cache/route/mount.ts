import type { onRequestHookHandler, onSendHookHandler, RouteOptions } from 'fastify';
import { addScope } from '../../pipeline/add-scope';
import type { RouteScope } from '../../pipeline/feature';
import { compileHandler, type LightHandler, type RouteRuntime } from '../../pipeline/handler';
import { HookOwners } from '../../pipeline/hook-owners';
import { GUARD_HOOKS, hooksAround, hooksOf, WATCHING_HOOKS } from '../../pipeline/plugin-hooks';
import type { Level } from '../../routing/level';
import { after } from '../../support';
import type { CachedRoute } from './cached-route';
import { hasPlugins, pluginObstacle } from '../static/direct-hit-advice';

/** Mounts a cached route so that it sees a request before the first of the plugins' hooks, and after the last. */
export function mountCached(cached: CachedRoute, runtime: RouteRuntime, scope: RouteScope, level: Level): void {
  const handler = compileHandler(runtime, cached.endpoint, cached.begin);
  // A tracer may have added hooks without being listed as a plugin.
  if (!hasPlugins(level) && !hooksAround(scope.fastify, {}, GUARD_HOOKS)) {
    scope.addLight(runtime, handler);
    return;
  }
  const first: onRequestHookHandler = (request, _reply, done) => {
    cached.beforePlugins(request);
    done();
  };
  const last: onSendHookHandler = (_request, reply, _payload, done) => {
    void after(cached.afterPlugins(reply), () => done());
  };
  WATCHING_HOOKS.add(first).add(last);
  // In a scope of its own, so that other routes do not pay for its hooks.
  addScope(scope.fastify, async (inside) => {
    const routes: RouteOptions[] = [];
    hooksOf(inside)?.onRequest?.unshift(first);
    // This runs after the `onRoute` hooks with which plugins add hooks to each route.
    inside.addHook('onRoute', (route) => {
      routes.push({ ...route });
      route.onSend = [...[route.onSend ?? []].flat(), last];
    });
    const afterHooks: LightHandler = (request, reply) => {
      cached.beforeHandler(request);
      handler(request, reply);
    };
    const added = scope.addLight(runtime, afterHooks, inside);
    inside.addHook('onReady', async () => {
      const guards = routes.flatMap((route) => HookOwners.of(inside).guardsOf(scope.fastify, route, added));
      for (const guard of guards) cached.addPluginHook(pluginObstacle(guard, level));
    });
  });
}
