import type { Context, RunningApp } from '../http/context';
import type { Lifetime } from '../http/lifetime';
import { REQUEST_LIMITS } from '../http/limits';
import { after, ignore } from '../http/maybe-async';
import { defined } from '../http/options';
import type { HttpResponse } from '../http/response';
import type { RouteInfo } from '../http/route-info';
import { type Encoder, Serializer } from '../http/serializer';
import { SETTINGS } from '../injection/tokens';
import { CHECK } from '../pipeline/built-in';
import { Component } from '../pipeline/components';
import { Gate } from '../pipeline/gate';
import type { Surroundings } from '../pipeline/handler';
import type { Middleware, Permission } from '../routing/contracts';
import type { Level } from '../routing/level';
import type { BaseApp } from './base-app';
import { appOption, appsOf, homeOf } from './levels';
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
    const isUnmatched = route.kind === 'unmatched';
    const gate = new Gate({
      levels: chain,
      middleware: wiring
        .components<Middleware>('middleware', isUnmatched ? home.chain : chain)
        .filter(({ sample }) => sample.appliesTo?.(route) ?? true),
      permissions: isUnmatched ? [] : wiring.components<Permission>('permissions', chain),
      hooks: route.kind === 'handler' ? chain.flatMap((each) => (each.app ? this.#endpointHooks(each) : [])) : [],
    });
    const encoders = appsOf(level)
      .reverse()
      .flatMap(({ options }) => options.encoders ?? []);
    const settings = wiring.service({ token: SETTINGS, optional: true, place: 'ctx.settings' }, home).built?.value;
    const around: Surroundings = {
      gate,
      ambient: appOption(level, 'requestContext') === true,
      setup: {
        app: this.#app,
        route,
        settings: settings ?? NO_SETTINGS,
        limits: Object.assign({ ...REQUEST_LIMITS }, ...chain.map(({ options }) => defined(options.limits))),
        serializer: new Serializer(encoders as Encoder[]),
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

  /** As middleware whose results are dropped. The `after` hooks are reversed so as to run in the order given. */
  #endpointHooks(level: Level): Component<Middleware>[] {
    const app = level.app as BaseApp;
    const asMiddleware = (name: string, steps: Middleware): Component<Middleware> =>
      new Component('middleware', steps, level, this.#plan.wiring, `the ${name} hook`);
    return [
      ...app
        .hooksFor('afterEndpoint')
        .toReversed()
        .map((hook) =>
          asMiddleware('afterEndpoint', {
            after: (ctx: Context, response: HttpResponse) => after(hook(ctx, response), ignore),
          }),
        ),
      ...app
        .hooksFor('beforeEndpoint')
        .map((hook) => asMiddleware('beforeEndpoint', { before: (ctx) => after(hook(ctx), ignore) })),
    ];
  }
}
