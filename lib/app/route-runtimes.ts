import type { ContextSetup, RunningApp } from '../http/context';
import { REQUEST_LIMITS } from '../http/limits';
import type { RouteInfo } from '../http/route-info';
import { SETTINGS } from '../injection/tokens';
import { openTelemetry } from '../observability/open-telemetry';
import { setServerRoute } from '../observability/spans';
import { appLevelOf, appOption, serializerAt } from '../pipeline/app-options';
import type { RouteRuntime } from '../pipeline/handler';
import { MiddlewareStack } from '../pipeline/middleware-stack';
import { requestReporterAt } from '../pipeline/reports';
import { stackPartsOf } from '../pipeline/stack-parts';
import { type Level, mergedDownTo, responseGroupsAt } from '../routing/level';
import { defined } from '../support';
import type { Plan } from './plan';

const NO_SETTINGS = Object.freeze({});

/** What is told of each of the route's requests: `Metrics`, and the trace. */
function observerOf({ kind, path }: RouteInfo, level: Level): ContextSetup['observe'] {
  const observe = appOption(level, 'observe');
  if (kind === 'unmatched' || !openTelemetry()) return observe;
  return (ctx) => {
    setServerRoute(path);
    observe?.(ctx);
  };
}

/** Makes each route's middleware stack and settings from the levels around it, once singletons are built. */
export class RouteRuntimes {
  /** Those made so far. */
  readonly all: RouteRuntime[] = [];
  /** The level of each of their routes. */
  readonly levels = new Map<RouteInfo, Level>();

  constructor(
    private readonly plan: Plan,
    private readonly app: RunningApp,
  ) {}

  create(route: RouteInfo, level: Level): RouteRuntime {
    const { wiring, names, shutdown } = this.plan;
    const { chain } = level;
    const appLevel = appLevelOf(level);
    const stack = new MiddlewareStack(stackPartsOf(route, level, wiring));
    const settings = wiring.service({ token: SETTINGS, optional: true, place: 'ctx.settings' }, appLevel).built?.value;
    const { config, parseBody } = mergedDownTo(level);
    const runtime: RouteRuntime = {
      stack,
      hasRequestContext: appOption(level, 'requestContext') === true,
      forPlugins: { config, parseBody },
      setup: {
        app: this.app,
        route,
        settings: settings ?? NO_SETTINGS,
        limits: Object.assign({ ...REQUEST_LIMITS }, ...chain.map(({ options }) => defined(options.limits))),
        serializer: serializerAt(level).withGroups(responseGroupsAt(level)),
        shutdown,
        debug: appOption(level, 'debug') === true,
        hasCors: stack.cors !== undefined,
        hasAuthentication: stack.components.some(({ traits }) => traits.setsUser),
        views: appOption(level, 'views'),
        observe: observerOf(route, level),
        report: requestReporterAt(level),
        pathFor: (name, params) => names.pathFor(name, params, level),
      },
    };
    for (const { traits } of stack.components) traits.check?.(runtime.setup);
    this.all.push(runtime);
    this.levels.set(route, level);
    return runtime;
  }
}
