import type { FastifyInstance, RouteOptions } from 'fastify';
import { CachedRoute } from '../../cache/cached-route';
import { deferBody } from '../../http/body/request-body';
import { ApiDocs } from '../../openapi/api-docs';
import type { Endpoint } from '../../pipeline/endpoint';
import { compileHandler, handleOutsideError, type RouteRuntime } from '../../pipeline/handler';
import type { MiddlewareStack } from '../../pipeline/middleware-stack';
import { compileListener, compilePluginHooks } from '../../pipeline/mounted';
import type { PluginEntry } from '../../routing/include';
import type { Level } from '../../routing/level';
import type { MountedRoute } from '../../routing/route-table';
import { after } from '../../support';
import type { PrepareCall } from '../../websockets/feature';
import { Upgrades } from '../../websockets/upgrades';
import type { BaseApp } from '../base-app';
import type { Plan, PlannedRoute } from '../plan';
import type { RouteRuntimes } from '../route-runtimes';
import { assignScope, guardAppPlugins } from './plugin-guards';
import { guardingHook, registerAppPlugin, registerPlugin, surroundPluginHooks } from './plugins';
import { OWN_ROUTE, Router, routerPath, wholeRouterPaths } from './router';
import type { Unmatched } from './unmatched';

interface OwnConfig {
  [OWN_ROUTE]?: { handler: unknown; cached?: CachedRoute };
}

function pluginsOf({ app }: Level): readonly PluginEntry[] {
  return (app as BaseApp | undefined)?.plugins ?? [];
}

/** The level whose Fastify scope a level's routes go into: the root, or the nearest app that has plugins. */
function scopeLevelOf(level: Level): Level {
  return level.chain.findLast((each) => pluginsOf(each).length > 0) ?? level.chain[0]!;
}

/** Builds Fastify's tree of scopes from a plan. */
export class Mounter {
  readonly cached = new Map<PlannedRoute, CachedRoute>();
  readonly docs: readonly ApiDocs[];
  readonly #gates = new Map<PlannedRoute, MiddlewareStack>();
  readonly #fastify: FastifyInstance;
  readonly #plan: Plan;
  readonly #runtimes: RouteRuntimes;
  readonly #unmatched: Unmatched;
  readonly #router: Router;
  readonly #whenReady: (() => void)[] = [];
  #upgrades: Upgrades | undefined;

  constructor(fastify: FastifyInstance, plan: Plan, runtimes: RouteRuntimes, unmatched: Unmatched) {
    this.#fastify = fastify;
    this.#plan = plan;
    this.#runtimes = runtimes;
    this.#unmatched = unmatched;
    this.#router = new Router(fastify, plan.table);
    this.docs = ApiDocs.served(plan, (route) => this.#gates.get(route)!.components.map(({ sample }) => sample));
  }

  async mount(): Promise<void> {
    // Set outside the plugins' scope, so that a plugin may set its own.
    this.#fastify.setErrorHandler(this.#unmatched.handleError);
    this.#mountScope(this.#fastify, this.#plan.table.root, '');
    await this.#fastify.ready();
    for (const task of this.#whenReady) task();
    for (const docs of this.docs) docs.check();
  }

  #mountScope(parent: FastifyInstance, scopeLevel: Level, parentPath: string): void {
    const { groups, mounts } = this.#plan.table;
    const build = async (scope: FastifyInstance): Promise<void> => {
      guardAppPlugins(scope, scopeLevel, this.#runtimes);
      for (const plugin of pluginsOf(scopeLevel)) registerAppPlugin(scope, plugin);
      void scope.register(async (own) => this.#mountOwn(own, scopeLevel));
      for (const route of mounts) {
        if ('plugin' in route.target && scopeLevelOf(route.level) === scopeLevel)
          this.#mountPlugin(scope, route, route.target.plugin, scopeLevel);
      }
      const inner = groups
        .slice(1)
        .filter((level) => scopeLevelOf(level) === level && scopeLevelOf(level.chain.at(-2)!) === scopeLevel);
      for (const level of inner) this.#mountScope(scope, level, scopeLevel.path);
    };
    void parent.register(build, { prefix: routerPath(scopeLevel.path, parentPath) });
  }

  /** Our routes have a scope of their own, in which Fastify reads no body. */
  #mountOwn(scope: FastifyInstance, scopeLevel: Level): void {
    assignScope(scope, undefined);
    scope.removeAllContentTypeParsers();
    // Fastify finds a type that is named sooner than it falls back on the star.
    for (const type of ['application/json', '*']) scope.addContentTypeParser(type, deferBody);
    scope.addHook('onRoute', (options) => this.#notePluginGuards(scope, options));
    if (scopeLevel === this.#plan.table.root) scope.setNotFoundHandler(this.#unmatched.handle);

    for (const route of this.#plan.routes) {
      if (scopeLevelOf(route.level) !== scopeLevel) continue;
      const runtime = this.#runtimes.runtime(route.info, route.level);
      this.#gates.set(route, runtime.stack);
      if ('prepareCall' in route.work) this.#mountWebSocket(scope, route.work.prepareCall, runtime, scopeLevel);
      else this.#mountHandler(scope, route, route.work.endpoint(runtime.stack.levelHeaders), runtime, scopeLevel);
    }
    for (const docs of this.docs) if (scopeLevelOf(docs.level) === scopeLevel) this.#mountDocs(scope, docs, scopeLevel);
    for (const { info, level, target } of this.#plan.table.mounts) {
      if (!('listener' in target) || scopeLevelOf(level) !== scopeLevel) continue;
      const runtime = this.#runtimes.runtime(info, level);
      this.#router.add(scope, scopeLevel.path, runtime, compileListener(runtime, target.listener, level.path));
    }
  }

  #mountDocs(scope: FastifyInstance, docs: ApiDocs, scopeLevel: Level): void {
    for (const [path, endpoint] of docs.endpoints()) {
      const runtime = this.#runtimes.runtime(
        { kind: 'handler', methods: ['GET'], path, tags: [], security: [] },
        docs.level,
      );
      const withHeaders: Endpoint = (ctx) =>
        after(endpoint(ctx), (response) => (runtime.stack.levelHeaders?.addToOther(response), response));
      this.#router.add(scope, scopeLevel.path, runtime, compileHandler(runtime, withHeaders));
    }
  }

  #mountWebSocket(parent: FastifyInstance, prepareCall: PrepareCall, runtime: RouteRuntime, scopeLevel: Level): void {
    const { WebSocketRoute } = require('../../websockets/route') as typeof import('../../websockets/route');
    const route = new WebSocketRoute(runtime, prepareCall);
    const source = (this.#upgrades ??= new Upgrades(this.#fastify.server)).sourceFor(
      wholeRouterPaths(runtime.setup.route.path),
    );
    void parent.register(async (scope) => {
      await route.install(scope, source);
      this.#router.add(scope, scopeLevel.path, runtime, route.handler);
    });
  }

  #mountHandler(
    scope: FastifyInstance,
    route: PlannedRoute,
    endpoint: Endpoint,
    runtime: RouteRuntime,
    scopeLevel: Level,
  ): void {
    const { info, inputs, caching } = route;
    const { stack } = runtime;
    if (!caching) return this.#router.add(scope, scopeLevel.path, runtime, compileHandler(runtime, endpoint));
    const storage = this.#plan.caches.storageOf(caching.cache);
    const cached = new CachedRoute({ ...caching, route: info, inputs, stack, endpoint, storage });
    this.cached.set(route, cached);
    const handler = compileHandler(runtime, cached.endpoint, cached.begin);
    if (pluginsOf(scopeLevel).length === 0)
      return this.#router.add(scope, scopeLevel.path, runtime, handler, { cached });
    // In a scope of its own, so that other routes do not pay for its hooks.
    void scope.register(async (own) => {
      surroundPluginHooks(own, cached);
      this.#router.add(own, scopeLevel.path, runtime, handler, { cached });
    });
  }

  #notePluginGuards(scope: FastifyInstance, options: RouteOptions): void {
    const { handler, cached } = (options.config as OwnConfig | undefined)?.[OWN_ROUTE] ?? {};
    if (!cached) return;
    // A copy, since the cache goes on to add a hook of its own.
    const route = { ...options };
    this.#whenReady.push(() => {
      const hook = route.handler === handler ? guardingHook(scope, route) : 'onRoute';
      if (hook) cached.addPluginHook(hook);
    });
  }

  /** The hooks are the scope's, and come first, so that they also guard what the plugin answers from its own hooks. */
  #mountPlugin(parent: FastifyInstance, { info, level }: MountedRoute, plugin: PluginEntry, scopeLevel: Level): void {
    const runtime = this.#runtimes.runtime(info, level);
    const hooks = compilePluginHooks(runtime);
    const build = async (scope: FastifyInstance): Promise<void> => {
      assignScope(scope, level);
      scope.setErrorHandler((error, request, reply) => handleOutsideError(runtime, error, request, reply));
      scope
        .addHook('onRequest', hooks.onRequest)
        .addHook('preParsing', hooks.preParsing)
        .addHook('onSend', hooks.onSend);
      void scope.register(async (inner) => registerPlugin(inner, plugin));
    };
    void parent.register(build, { prefix: routerPath(level.path, scopeLevel.path) });
  }
}
