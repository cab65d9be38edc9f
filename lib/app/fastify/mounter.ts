import type { FastifyInstance } from 'fastify';
import { misconfigured } from '../../errors';
import { deferBody } from '../../http/body/request-body';
import { addScope } from '../../pipeline/add-scope';
import { ownAppOption } from '../../pipeline/app-options';
import type { RouteScope } from '../../pipeline/feature';
import { compileHandler, handleOutsideError, type RouteHandler } from '../../pipeline/handler';
import { HookOwners } from '../../pipeline/hook-owners';
import { compileListener, compilePluginHooks } from '../../pipeline/mounted';
import { ownerOf } from '../../pipeline/observers';
import { hostVariablesOf } from '../../routing/host';
import { constraintsOf, HostRouting } from '../../routing/host-routing';
import type { PluginEntry } from '../../routing/include';
import type { Level } from '../../routing/level';
import type { MountedRoute } from '../../routing/route-table';
import { routerPath } from '../../routing/router-paths';
import { onFirstUse } from '../../support';
import type { Plan } from '../plan';
import type { RouteRuntimes } from '../route-runtimes';
import { assignScope, guardAppPlugins } from './plugin-guards';
import { registerAppPlugin, registerPlugin } from './plugins';
import { Router } from './router';
import type { Server } from './server';
import { Unmatched } from './unmatched';

const loadWebHandler = onFirstUse(
  () => require('../../pipeline/web-handler') as typeof import('../../pipeline/web-handler'),
);

function pluginsOf(level: Level): readonly PluginEntry[] {
  return ownAppOption(level, 'plugins') ?? [];
}

/** The level whose Fastify scope a level's routes go into: the root, or the nearest app that has plugins. */
function scopeLevelOf(level: Level): Level {
  return level.chain.findLast((each) => pluginsOf(each).length > 0) ?? level.chain[0]!;
}

/** Builds Fastify's tree of scopes from a plan. */
export class Mounter {
  readonly #unmatched: Unmatched;
  readonly #router: Router;
  readonly #hosts: HostRouting;

  constructor(
    private readonly server: Server,
    private readonly plan: Plan,
    private readonly runtimes: RouteRuntimes,
  ) {
    this.#hosts = new HostRouting(ownAppOption(plan.table.root, 'trustProxy'));
    server.fastify.addConstraintStrategy(this.#hosts.strategy);
    this.#unmatched = new Unmatched(server.fastify, plan.table.groups, runtimes, this.#hosts);
    this.#router = new Router(server.fastify, plan.table, this.#hosts);
  }

  async mount(): Promise<void> {
    const { fastify } = this.server;
    this.server.onRouterError = this.#unmatched.handleError;
    // Set outside the plugins' scope, so that a plugin may set its own.
    fastify.setErrorHandler(this.#unmatched.handleError);
    this.#mountScope(fastify, this.plan.table.root, '');
    try {
      await fastify.ready();
    } catch (error) {
      const { code, message } = (error ?? {}) as NodeJS.ErrnoException;
      if (code !== 'FST_ERR_DUPLICATED_ROUTE') throw error;
      const cure = 'Give one of them another path.';
      throw misconfigured('FW_DUPLICATE_ROUTE', `${message}: a plugin has that route too.\n${cure}`, error);
    }
  }

  #mountScope(parent: FastifyInstance, scopeLevel: Level, parentPath: string): void {
    const { groups, mounts } = this.plan.table;
    const build = async (scope: FastifyInstance): Promise<void> => {
      this.#keepToHost(scope, scopeLevel);
      guardAppPlugins(scope, scopeLevel, this.runtimes);
      for (const plugin of pluginsOf(scopeLevel))
        HookOwners.of(scope).track(scope, ownerOf(plugin, scopeLevel), () => registerAppPlugin(scope, plugin));
      addScope(scope, async (own) => this.#mountOwn(own, scopeLevel));
      for (const route of mounts) {
        if ('plugin' in route.target && scopeLevelOf(route.level) === scopeLevel)
          this.#mountPlugin(scope, route, route.target.plugin, scopeLevel);
      }
      for (const level of groups.slice(1)) {
        const isChildScope = scopeLevelOf(level) === level && scopeLevelOf(level.chain.at(-2)!) === scopeLevel;
        if (isChildScope) this.#mountScope(scope, level, scopeLevel.path);
      }
    };
    addScope(parent, build, { prefix: routerPath(scopeLevel.path, parentPath) });
  }

  /** Gives the routes that plugins add to a scope the host of its level. */
  #keepToHost(scope: FastifyInstance, { host }: Level): void {
    if (host === undefined) return;
    scope.addHook('onRoute', (route) => {
      route.constraints = { ...route.constraints, ...constraintsOf(host) };
    });
    if (hostVariablesOf(host).length === 0) return;
    scope.addHook('onRequest', (request, _reply, done) => {
      this.#hosts.addVariables(host, request);
      done();
    });
  }

  /** Our routes have a scope of their own, in which Fastify reads no body. */
  #mountOwn(fastify: FastifyInstance, scopeLevel: Level): void {
    const { table, routes, features } = this.plan;
    assignScope(fastify, undefined);
    fastify.removeAllContentTypeParsers();
    // Fastify finds a type that is named sooner than it falls back on the star.
    for (const type of ['application/json', '*']) fastify.addContentTypeParser(type, deferBody);
    if (scopeLevel === table.root) fastify.setNotFoundHandler(this.#notFoundHandler(fastify));

    const scope: RouteScope = {
      fastify,
      holds: (level) => scopeLevelOf(level) === scopeLevel,
      runtimeFor: (route, level) => this.runtimes.create(route, level),
      add: (runtime, handler, inside = fastify) => this.#router.add(inside, scopeLevel.path, runtime, handler),
      addLight: (runtime, handler, inside = fastify) =>
        this.#router.add(inside, scopeLevel.path, runtime, handler, this.server.lane),
    };
    for (const route of routes.filter(({ level }) => scope.holds(level))) {
      const runtime = scope.runtimeFor(route.info, route.level);
      const isMounted = features.some((feature) => feature.mountRoute?.(route, runtime, scope));
      if (isMounted) continue;
      const handler = compileHandler(runtime, route.compileEndpoint!(runtime.stack.levelHeaders));
      scope.addLight(runtime, handler);
    }
    for (const feature of features) feature.mount?.(scope);
    for (const { info, level, target } of table.mounts) {
      if ('plugin' in target || !scope.holds(level)) continue;
      const runtime = scope.runtimeFor(info, level);
      if ('listener' in target) scope.add(runtime, compileListener(runtime, target.listener, level));
      else scope.add(runtime, loadWebHandler().compileWebHandler(runtime, target.fetch, level.label));
    }
  }

  #notFoundHandler(scope: FastifyInstance): RouteHandler {
    const { groups, mounts } = this.plan.table;
    const { handle } = this.#unmatched;
    // A plugin may set a not-found handler of its own, of which the lane would not know.
    const hasPlugins =
      groups.some((level) => pluginsOf(level).length > 0) || mounts.some(({ target }) => 'plugin' in target);
    return hasPlugins ? handle : (this.server.lane?.offerUnmatched(scope, handle) ?? handle);
  }

  /** The hooks are the scope's, and come first, so that they also guard what the plugin answers from its own hooks. */
  #mountPlugin(parent: FastifyInstance, { info, level }: MountedRoute, plugin: PluginEntry, scopeLevel: Level): void {
    const runtime = this.runtimes.create(info, level);
    const hooks = compilePluginHooks(runtime);
    const build = async (scope: FastifyInstance): Promise<void> => {
      assignScope(scope, level);
      this.#keepToHost(scope, level);
      scope.setErrorHandler((error, request, reply) => handleOutsideError(runtime, error, request, reply));
      scope
        .addHook('onRequest', hooks.onRequest)
        .addHook('preParsing', hooks.preParsing)
        .addHook('onSend', hooks.onSend);
      addScope(scope, async (inner) => registerPlugin(inner, plugin));
    };
    addScope(parent, build, { prefix: routerPath(level.path, scopeLevel.path) });
  }
}
