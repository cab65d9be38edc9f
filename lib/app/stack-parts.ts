import type { Context } from '../http/context';
import { asOwnResponse } from '../http/own-response';
import type { HttpResponse } from '../http/response';
import type { RouteInfo } from '../http/route-info';
import { Component } from '../pipeline/components';
import type { StackParts } from '../pipeline/middleware-stack';
import type { Wiring } from '../pipeline/wiring';
import type { Middleware, Permission } from '../routing/contracts';
import type { Level } from '../routing/level';
import { after } from '../support';
import type { BaseApp } from './base-app';
import { appLevelOf } from './levels';

/** As middleware, whose results count only if they are responses. The `after` hooks are reversed so as to run in the order given. */
function endpointHooks(level: Level, wiring: Wiring): Component<Middleware>[] {
  const app = level.app as BaseApp;
  const asMiddleware = (name: string, steps: Middleware): Component<Middleware> =>
    new Component('middleware', steps, level, wiring, `the ${name} hook`);
  const afterHooks = app.hooksFor('afterEndpoint').toReversed();
  return [
    ...afterHooks.map((hook) =>
      asMiddleware('afterEndpoint', {
        after: (ctx: Context, response: HttpResponse) => after(hook(ctx, response), asOwnResponse),
      }),
    ),
    ...app
      .hooksFor('beforeEndpoint')
      .map((hook) => asMiddleware('beforeEndpoint', { before: (ctx) => after(hook(ctx), asOwnResponse) })),
  ];
}

/** What the levels put around one route. */
export function stackPartsOf(route: RouteInfo, level: Level, wiring: Wiring): StackParts {
  const { chain } = level;
  const isUnmatched = route.kind === 'unmatched';
  const middleware = wiring.components<Middleware>('middleware', isUnmatched ? appLevelOf(level).chain : chain);
  return {
    levels: chain,
    middleware: middleware.filter((each) => each.appliesTo(route) !== false),
    permissions: isUnmatched ? [] : wiring.components<Permission>('permissions', chain),
    hooks: route.controller ? chain.flatMap((each) => (each.app ? endpointHooks(each, wiring) : [])) : [],
  };
}
