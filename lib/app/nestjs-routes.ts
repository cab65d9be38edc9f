import { isDeepStrictEqual } from 'node:util';
import { toHeaderMap } from '../http/headers';
import { HttpResponse } from '../http/response';
import { appliesRulesOf } from '../pipeline/returns';
import { innermost, responseGroupsAt } from '../routing/level';
import { areUsualOptions, isAlwaysOn, leftoverError, type NestKey } from '../routing/nestjs-leftovers';
import type { HandlerRoute } from '../routing/route-table';
import { type Class, isClass, lineage, onFirstUse } from '../support';

const loadViewResponse = onFirstUse(() => require('../views/view-response') as typeof import('../views/view-response'));

/** Whether the route answers as the decorator asks, although nothing reads that. */
type IsMet = (recorded: never, route: HandlerRoute) => boolean;

/** Such a handler chooses its own status and location. */
function returnsResponse({ info }: HandlerRoute): boolean {
  const type: unknown = Reflect.getMetadata('design:returntype', info.controller.prototype, info.member);
  return isClass(type) && lineage(type).includes(HttpResponse);
}

function hasStatus(status: number, route: HandlerRoute): boolean {
  if (returnsResponse(route)) return true;
  if (route.options.status !== undefined) return route.options.status === status;
  // A handler that returns nothing gives 204 here too, and whether it does is not known before it runs.
  return status === 204 || route.info.methods.every((method) => status === (method === 'POST' ? 201 : 200));
}

function hasHeaders(headers: { name: string; value: unknown }[], { level }: HandlerRoute): boolean {
  const ours = Object.assign({}, ...level.chain.map(({ options }) => toHeaderMap(options.responseHeaders)));
  return headers.every(({ name, value }) => String(ours[name.toLowerCase()]) === String(value));
}

function rendersView(_template: string, route: HandlerRoute): boolean {
  const { ViewResponse } = loadViewResponse();
  return returnsResponse(route) || innermost(route.level, 'responseClass')?.prototype instanceof ViewResponse;
}

function serializesAlike(
  { type, groups = [], ...others }: { type?: Class; groups?: string[] },
  route: HandlerRoute,
): boolean {
  const hasSameGroups = isDeepStrictEqual(new Set(groups), new Set(responseGroupsAt(route.level)));
  return hasSameGroups && areUsualOptions(others) && (!type || appliesRulesOf(type, route));
}

/** Of these, the method's takes the place of the class's. */
const SETTINGS: [NestKey, IsMet][] = [
  ['class_serializer:options', serializesAlike],
  ['__httpCode__', hasStatus],
  ['__headers__', hasHeaders],
  ['__redirect__', (_target, route) => returnsResponse(route)],
  ['__renderTemplate__', rendersView],
];

/** Of these, both the method's and the class's apply. */
const ENHANCERS: NestKey[] = ['__interceptors__', '__pipes__', '__exceptionFilters__'];

/** Where NestJS's decorators record what holds for a route: its method, those that it overrides, and its class. */
export function decoratedTargetsOf({ info: { controller, member } }: HandlerRoute): object[] {
  const methods = lineage(controller).map(({ prototype }) => Object.getOwnPropertyDescriptor(prototype, member)?.value);
  return [...methods.filter(Boolean), controller];
}

/** Throws for a decorator of NestJS's that would have made this route answer otherwise. */
export function refuseLeftoversOnRoute(route: HandlerRoute): void {
  const targets = decoratedTargetsOf(route);
  const recorded = (key: NestKey): unknown[] =>
    targets.map((target) => Reflect.getMetadata(key, target)).filter((value) => value !== undefined);

  for (const [key, isMet] of SETTINGS) {
    const [nearest] = recorded(key);
    if (nearest && !isMet(nearest as never, route)) throw leftoverError(route.level.label, key, 'sent');
  }
  for (const key of ENHANCERS) {
    if (!recorded(key).flat().every(isAlwaysOn)) throw leftoverError(route.level.label, key, 'sent');
  }
}
