import { HttpException } from '../errors';
import { asOwnResponse } from '../http/own-response';
import type { HttpResponse } from '../http/response';
import type { RouteInfo } from '../http/route-info';
import type { Middleware, Permission } from '../routing/contracts';
import type { Level } from '../routing/level';
import { after } from '../support';
import { appLevelOf, ownAppOption } from './app-options';
import { Component } from './components';
import type { StackParts } from './middleware-stack';
import { guardsAround } from './public-routes';
import type { Wiring } from './wiring';

/** What a hook returns counts only if it is a response or a refusal. */
function answerOf(result: unknown): HttpResponse | undefined {
  if (result instanceof HttpException) throw result;
  return asOwnResponse(result);
}

/** The hooks of the app at this level, as middleware. */
function endpointHooks(level: Level, wiring: Wiring): Component<Middleware>[] {
  const { beforeEndpoint = [], afterEndpoint = [] } = ownAppOption(level, 'hooks') ?? {};
  // Reversed, since each `after` runs innermost first and these are to run in the order given.
  const afters = afterEndpoint.toReversed().map((hook): Middleware => ({
    after: (ctx, response) => after(hook(ctx, response), answerOf),
  }));
  const befores = beforeEndpoint.map((hook): Middleware => ({ before: (ctx) => after(hook(ctx), answerOf) }));
  const nameOf = (steps: Middleware): string => `the ${steps.before ? 'before' : 'after'}Endpoint hook`;
  return [...afters, ...befores].map((steps) => new Component('middleware', steps, level, wiring, nameOf(steps)));
}

/** What the levels put around one route. */
export function stackPartsOf(route: RouteInfo, level: Level, wiring: Wiring): StackParts {
  const { chain } = level;
  const isUnmatched = route.kind === 'unmatched';
  const middleware = guardsAround<Middleware>('middleware', route, isUnmatched ? appLevelOf(level) : level, wiring);
  return {
    levels: chain,
    middleware: middleware.filter((each) => each.appliesTo(route) !== false),
    permissions: isUnmatched ? [] : guardsAround<Permission>('permissions', route, level, wiring),
    hooks: route.controller ? chain.flatMap((each) => endpointHooks(each, wiring)) : [],
  };
}
