import type { Context } from '../http/context';
import { after, ignore } from '../http/maybe-async';
import type { HttpResponse } from '../http/response';
import type { RouteInfo } from '../http/route-info';
import { Component } from '../pipeline/components';
import type { GateParts } from '../pipeline/gate';
import type { Wiring } from '../pipeline/wiring';
import type { Middleware, Permission } from '../routing/contracts';
import type { Level } from '../routing/level';
import type { BaseApp } from './base-app';
import { homeOf } from './levels';

/** As middleware whose results are dropped. The `after` hooks are reversed so as to run in the order given. */
function endpointHooks(level: Level, wiring: Wiring): Component<Middleware>[] {
  const app = level.app as BaseApp;
  const asMiddleware = (name: string, steps: Middleware): Component<Middleware> =>
    new Component('middleware', steps, level, wiring, `the ${name} hook`);
  const afterHooks = app.hooksFor('afterEndpoint').toReversed();
  return [
    ...afterHooks.map((hook) =>
      asMiddleware('afterEndpoint', {
        after: (ctx: Context, response: HttpResponse) => after(hook(ctx, response), ignore),
      }),
    ),
    ...app
      .hooksFor('beforeEndpoint')
      .map((hook) => asMiddleware('beforeEndpoint', { before: (ctx) => after(hook(ctx), ignore) })),
  ];
}

function appliesTo({ sample, isBuilt }: Component<Middleware>, route: RouteInfo): boolean {
  try {
    return sample.appliesTo?.(route) ?? true;
  } catch (error) {
    if (isBuilt) throw error;
    // It needs its instance to say, and applying it is the safe side.
    return true;
  }
}

/** What the levels put around one route. */
export function gatePartsOf(route: RouteInfo, level: Level, wiring: Wiring): GateParts {
  const { chain } = level;
  const isUnmatched = route.kind === 'unmatched';
  const middleware = wiring.components<Middleware>('middleware', isUnmatched ? homeOf(level).chain : chain);
  return {
    levels: chain,
    middleware: middleware.filter((each) => appliesTo(each, route)),
    permissions: isUnmatched ? [] : wiring.components<Permission>('permissions', chain),
    hooks: route.controller ? chain.flatMap((each) => (each.app ? endpointHooks(each, wiring) : [])) : [],
  };
}
