import type { RunningApp } from '../http/context';
import type { Lifetime } from '../http/lifetime';
import { REQUEST_LIMITS } from '../http/limits';
import { defined } from '../http/options';
import type { RouteInfo } from '../http/route-info';
import { SETTINGS } from '../injection/tokens';
import { CHECK } from '../pipeline/built-in';
import { Gate } from '../pipeline/gate';
import type { Surroundings } from '../pipeline/handler';
import type { Level } from '../routing/level';
import { gatePartsOf } from './gate-parts';
import { appOption, homeOf, serializerAt } from './levels';
import type { Plan } from './plan';

const NO_SETTINGS = Object.freeze({});

/** Gathers what the levels say around each route. For when singletons are built. */
export class Surrounder {
  /** Those made so far. */
  readonly all: Surroundings[] = [];
  readonly #plan: Plan;
  readonly #app: RunningApp;
  readonly #lifetime: Lifetime;

  constructor(plan: Plan, app: RunningApp, lifetime: Lifetime) {
    this.#plan = plan;
    this.#app = app;
    this.#lifetime = lifetime;
  }

  around(route: RouteInfo, level: Level): Surroundings {
    const { wiring, names } = this.#plan;
    const { chain } = level;
    const home = homeOf(level);
    const gate = new Gate(gatePartsOf(route, level, wiring));
    const settings = wiring.service({ token: SETTINGS, optional: true, place: 'ctx.settings' }, home).built?.value;
    const around: Surroundings = {
      gate,
      ambient: appOption(level, 'requestContext') === true,
      setup: {
        app: this.#app,
        route,
        settings: settings ?? NO_SETTINGS,
        limits: Object.assign({ ...REQUEST_LIMITS }, ...chain.map(({ options }) => defined(options.limits))),
        serializer: serializerAt(level),
        lifetime: this.#lifetime,
        debug: appOption(level, 'debug') === true,
        hasCors: gate.cors !== undefined,
        views: appOption(level, 'views'),
        pathFor: (name, params) => names.pathFor(name, params, level),
      },
    };
    for (const { sample } of gate.components) sample[CHECK]?.(around.setup);
    this.all.push(around);
    return around;
  }
}
