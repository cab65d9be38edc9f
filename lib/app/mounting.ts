import type { FastifyInstance, RouteOptions } from 'fastify';
import { CachedRoute } from '../cache/cached-route';
import { deferBody } from '../http/body/request-body';
import { after } from '../http/maybe-async';
import type { Endpoint } from '../pipeline/endpoint';
import { compileListener, compilePluginHooks } from '../pipeline/foreign';
import type { Gate } from '../pipeline/gate';
import { compileHandler, handleOutsideError, type Surroundings } from '../pipeline/handler';
import type { PluginEntry } from '../routing/include';
import type { Level } from '../routing/level';
import type { ForeignRoute } from '../routing/route-table';
import type { PrepareCall } from '../websockets/plan';
import { Upgrades } from '../websockets/upgrades';
import { ApiDocs } from './api-docs';
import type { BaseApp } from './base-app';
import type { Plan, PlannedRoute } from './plan';
import { claimScope, guardAppPlugins } from './plugin-guards';
import { guardingHook, registerAppPlugin, registerPlugin, surroundPluginHooks } from './plugins';
import { OWN_ROUTE, Router, routerPath, wholeRouterPaths } from './router';
import type { Surrounder } from './surroundings';
import type { Unmatched } from './unmatched';

interface OwnConfig {
  [OWN_ROUTE]?: { handler: unknown; cached?: CachedRoute };
}

function pluginsOf({ app }: Level): readonly PluginEntry[] {
  return (app as BaseApp | undefined)?.plugins ?? [];
}

/** The level whose Fastify scope a level's routes go into: the root, or the nearest app that has plugins. */
function siteOf(level: Level): Level {
  return level.chain.findLast((each) => pluginsOf(each).length > 0) ?? level.chain[0]!;
}

/** Builds Fastify's tree of scopes from a plan. */
export class Mounting {
  readonly cached = new Map<PlannedRoute, CachedRoute>();
  readonly docs: readonly ApiDocs[];
  readonly #gates = new Map<PlannedRoute, Gate>();
  readonly #fastify: FastifyInstance;
  readonly #plan: Plan;
  readonly #surrounder: Surrounder;
  readonly #unmatched: Unmatched;
  readonly #router: Router;
  readonly #whenReady: (() => void)[] = [];
  #upgrades: Upgrades | undefined;

  constructor(fastify: FastifyInstance, plan: Plan, surrounder: Surrounder, unmatched: Unmatched) {
    this.#fastify = fastify;
    this.#plan = plan;
    this.#surrounder = surrounder;
    this.#unmatched = unmatched;
    this.#router = new Router(fastify, plan.table);
    this.docs = ApiDocs.served(plan, (route) => this.#gates.get(route)!.components.map(({ sample }) => sample));
  }

  async mount(): Promise<void> {
    // Set outside the plugins' scope, so that a plugin may set its own.
    this.#fastify.setErrorHandler(this.#unmatched.handleError);
    this.#mountSite(this.#fastify, this.#plan.table.root, '');
    await this.#fastify.ready();
    for (const task of this.#whenReady) task();
    for (const docs of this.docs) docs.check();
  }

  #mountSite(parent: FastifyInstance, site: Level, parentPath: string): void {
    const { groups, foreign } = this.#plan.table;
    const build = async (scope: FastifyInstance): Promise<void> => {
      guardAppPlugins(scope, site, this.#surrounder);
      for (const plugin of pluginsOf(site)) registerAppPlugin(scope, plugin);
      void scope.register(async (own) => this.#mountOwn(own, site));
      for (const route of foreign) {
        if ('plugin' in route.target && siteOf(route.level) === site)
          this.#mountPlugin(scope, route, route.target.plugin, site);
      }
      const inner = groups.slice(1).filter((level) => siteOf(level) === level && siteOf(level.chain.at(-2)!) === site);
      for (const level of inner) this.#mountSite(scope, level, site.path);
    };
    void parent.register(build, { prefix: routerPath(site.path, parentPath) });
  }

  /** Our routes have a scope of their own, in which Fastify reads no body. */
  #mountOwn(scope: FastifyInstance, site: Level): void {
    claimScope(scope, undefined);
    scope.removeAllContentTypeParsers();
    // Fastify finds a type that is named sooner than it falls back on the star.
    for (const type of ['application/json', '*']) scope.addContentTypeParser(type, deferBody);
    scope.addHook('onRoute', (options) => this.#notePluginGuards(scope, options));
    if (site === this.#plan.table.root) scope.setNotFoundHandler(this.#unmatched.handle);

    for (const route of this.#plan.routes) {
      if (siteOf(route.level) !== site) continue;
      const around = this.#surrounder.around(route.info, route.level);
      this.#gates.set(route, around.gate);
      if ('prepareCall' in route.work) this.#mountWebSocket(scope, route.work.prepareCall, around, site);
      else this.#mountHandler(scope, route, route.work.endpoint(around.gate.levelHeaders), around, site);
    }
    for (const docs of this.docs) if (siteOf(docs.level) === site) this.#mountDocs(scope, docs, site);
    for (const { info, level, target } of this.#plan.table.foreign) {
      if (!('listener' in target) || siteOf(level) !== site) continue;
      const around = this.#surrounder.around(info, level);
      this.#router.add(scope, site.path, around, compileListener(around, target.listener, level.path));
    }
  }

  #mountDocs(scope: FastifyInstance, docs: ApiDocs, site: Level): void {
    for (const [path, endpoint] of docs.endpoints()) {
      const around = this.#surrounder.around(
        { kind: 'handler', methods: ['GET'], path, tags: [], security: [] },
        docs.level,
      );
      const withHeaders: Endpoint = (ctx) =>
        after(endpoint(ctx), (response) => (around.gate.levelHeaders?.addToOther(response), response));
      this.#router.add(scope, site.path, around, compileHandler(around, withHeaders));
    }
  }

  #mountWebSocket(parent: FastifyInstance, prepareCall: PrepareCall, around: Surroundings, site: Level): void {
    const { WebSocketRoute } = require('../websockets/route') as typeof import('../websockets/route');
    const route = new WebSocketRoute(around, prepareCall);
    const source = (this.#upgrades ??= new Upgrades(this.#fastify.server)).sourceFor(
      wholeRouterPaths(around.setup.route.path),
    );
    void parent.register(async (scope) => {
      await route.install(scope, source);
      this.#router.add(scope, site.path, around, route.handler);
    });
  }

  #mountHandler(
    scope: FastifyInstance,
    route: PlannedRoute,
    endpoint: Endpoint,
    around: Surroundings,
    site: Level,
  ): void {
    const { info, inputs, caching } = route;
    const { gate } = around;
    if (!caching) return this.#router.add(scope, site.path, around, compileHandler(around, endpoint));
    const shelf = this.#plan.caches.shelfOf(caching.cache);
    const cached = new CachedRoute({ ...caching, route: info, inputs, gate, endpoint, shelf });
    this.cached.set(route, cached);
    const handler = compileHandler(around, cached.endpoint, cached.begin);
    if (pluginsOf(site).length === 0) return this.#router.add(scope, site.path, around, handler, { cached });
    // In a scope of its own, so that other routes do not pay for its hooks.
    void scope.register(async (own) => {
      surroundPluginHooks(own, cached);
      this.#router.add(own, site.path, around, handler, { cached });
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
  #mountPlugin(parent: FastifyInstance, { info, level }: ForeignRoute, plugin: PluginEntry, site: Level): void {
    const around = this.#surrounder.around(info, level);
    const hooks = compilePluginHooks(around);
    const build = async (scope: FastifyInstance): Promise<void> => {
      claimScope(scope, level);
      scope.setErrorHandler((error, request, reply) => handleOutsideError(around, error, request, reply));
      scope
        .addHook('onRequest', hooks.onRequest)
        .addHook('preParsing', hooks.preParsing)
        .addHook('onSend', hooks.onSend);
      void scope.register(async (inner) => registerPlugin(inner, plugin));
    };
    void parent.register(build, { prefix: routerPath(level.path, site.path) });
  }
}
