import type { RunningApp } from '../http/context';
import { REQUEST_LIMITS } from '../http/limits';
import type { RouteInfo } from '../http/route-info';
import { SETTINGS } from '../injection/tokens';
import { CHECK } from '../pipeline/built-in';
import type { RouteRuntime } from '../pipeline/handler';
import { MiddlewareStack } from '../pipeline/middleware-stack';
import type { Level } from '../routing/level';
import { defined, type Shutdown } from '../support';
import { appOption, appLevelOf, serializerAt } from './levels';
import type { Plan } from './plan';
import { stackPartsOf } from './stack-parts';

const NO_SETTINGS = Object.freeze({});

/** Gathers what the levels say around each route. For when singletons are built. */
export class RouteRuntimes {
  /** Those made so far. */
  readonly all: RouteRuntime[] = [];
  readonly #plan: Plan;
  readonly #app: RunningApp;
  readonly #shutdown: Shutdown;

  constructor(plan: Plan, app: RunningApp, shutdown: Shutdown) {
    this.#plan = plan;
    this.#app = app;
    this.#shutdown = shutdown;
  }

  runtime(route: RouteInfo, level: Level): RouteRuntime {
    const { wiring, names } = this.#plan;
    const { chain } = level;
    const appLevel = appLevelOf(level);
    const stack = new MiddlewareStack(stackPartsOf(route, level, wiring));
    const settings = wiring.service({ token: SETTINGS, optional: true, place: 'ctx.settings' }, appLevel).built?.value;
    const runtime: RouteRuntime = {
      stack,
      hasRequestContext: appOption(level, 'requestContext') === true,
      setup: {
        app: this.#app,
        route,
        settings: settings ?? NO_SETTINGS,
        limits: Object.assign({ ...REQUEST_LIMITS }, ...chain.map(({ options }) => defined(options.limits))),
        serializer: serializerAt(level),
        shutdown: this.#shutdown,
        debug: appOption(level, 'debug') === true,
        hasCors: stack.cors !== undefined,
        views: appOption(level, 'views'),
        pathFor: (name, params) => names.pathFor(name, params, level),
      },
    };
    for (const { sample } of stack.components) sample[CHECK]?.(runtime.setup);
    this.all.push(runtime);
    return runtime;
  }
}
