import { badOption } from '../errors';
import type { ResponseCookie } from '../http/cookies';
import type { HeadersInit } from '../http/headers';
import type { RequestLimits } from '../http/limits';
import type { ResponseClass } from '../http/response';
import type { RouteInfo, RouteMeta } from '../http/route-info';
import type { SecurityRequirement } from '../http/security-scheme';
import type { Provider } from '../injection/provider';
import { defined, isRecord } from '../support';
import type { ExceptionHandlerEntry, InterceptorEntry, MiddlewareEntry, PermissionEntry } from './contracts';
import type { ResponseSpec } from './response-spec';

/** What an App, Include, ChildApp, controller or route takes. Lists run outermost first; else the innermost wins. */
export interface LevelOptions {
  /** What can be injected here and in the levels inside. Each overrides an outer one with the same token. */
  providers?: readonly Provider[];
  /** Functions, objects or classes. Each `before` runs in this order, and each `after` in reverse. */
  middleware?: readonly MiddlewareEntry[];
  /** They wrap the call of each handler, the first outermost. A cache hit skips them. */
  interceptors?: readonly InterceptorEntry[];
  /** Each must allow a request, or the answer is 403. They run after the middleware. */
  permissions?: readonly PermissionEntry[];
  /** Pairs of an error class or status and its handler. The innermost level with a match answers. */
  exceptionHandlers?: readonly ExceptionHandlerEntry[];
  /** Added to each answer, though an error gets none that describe content. A response's own value wins. */
  responseHeaders?: HeadersInit;
  /** Set on each handler's answer below 400, unless that sets a cookie of the same name itself. */
  responseCookies?: readonly ResponseCookie[];
  /** Wraps whatever a handler returns that is not already a response. */
  responseClass?: ResponseClass;
  /** Leaves out of an answer every field that the route's `returns`, or its return type, does not declare. */
  filterResponses?: boolean;
  /** Sends the fields that have `@Expose({ groups })` with one of these. An inner level's list replaces an outer one's. */
  responseGroups?: readonly string[];
  /** The sizes and time that one request may take. For each, the innermost level that sets it wins. */
  limits?: Partial<RequestLimits>;
  /** Your own facts about routes, for guards and interceptors to read at `ctx.handler.meta`. */
  meta?: Readonly<Partial<RouteMeta>>;
  /** Settings for Fastify plugins, which find them at `request.routeOptions.config`. */
  config?: Readonly<Record<string, unknown>>;
  /** Parses the body before the middleware, so that Fastify plugins find it at `request.body`. */
  parseBody?: boolean;
  /** Answers other than success, by status, for OpenAPI. False takes one out, such as the usual 400. */
  responses?: Readonly<Record<number, ResponseSpec | false>>;
  /** They group routes in OpenAPI, and are added to those of the levels around. */
  tags?: readonly string[];
  /** The credentials that OpenAPI shows, in place of those of the guards. It protects nothing. */
  security?: readonly SecurityRequirement[];
  /** Tells readers of OpenAPI to stop using the routes. They go on working. */
  deprecated?: boolean;
  /** False leaves the routes out of OpenAPI. They are still served. */
  includeInSchema?: boolean;
}

const LISTS = [
  'providers',
  'middleware',
  'interceptors',
  'permissions',
  'exceptionHandlers',
  'responseCookies',
  'tags',
  'security',
] as const;
const MAPS = ['responseHeaders', 'limits', 'responses'] as const;
/** Maps in which an undefined value takes nothing away, since a guard may depend on it. */
const FACTS = ['meta', 'config'] as const;
const SINGLES = [
  'responseClass',
  'filterResponses',
  'responseGroups',
  'parseBody',
  'deprecated',
  'includeInSchema',
] as const;
const FLAGS = ['filterResponses', 'parseBody'] as const;
export const LEVEL_OPTIONS: readonly string[] = [...LISTS, ...MAPS, ...FACTS, ...SINGLES];

export interface Level {
  readonly options: LevelOptions;
  /** This level and those around it, outermost first. */
  readonly chain: readonly Level[];
  /** Names the level in errors. */
  readonly label: string;
  /** The app, Include, class or method that declared it. */
  readonly owner: object;
  /** The path up to and including this level's part; empty at the root. */
  readonly path: string;
  /** The `host` of this level or of an Include around it. */
  readonly host: string | undefined;
  /** The names of the Includes so far, each followed by a colon. */
  readonly namePrefix: string;
  /** The App or ChildApp, if this level is one. */
  readonly app: object | undefined;
}

export function checkLevelOptions(owner: string, options: LevelOptions): void {
  const notList = LISTS.find((name) => options[name] !== undefined && !Array.isArray(options[name]));
  if (notList) throw badOption(`${owner}: ${notList} must be a list. Put it in [ ].`);
  const notObject = FACTS.find((name) => options[name] !== undefined && !isRecord(options[name]));
  if (notObject) throw badOption(`${owner}: ${notObject} must be an object.`);
  const notFlag = FLAGS.find((name) => options[name] !== undefined && typeof options[name] !== 'boolean');
  if (notFlag) throw badOption(`${owner}: ${notFlag} must be true or false.`);
  const { responseGroups = [] } = options;
  if (!Array.isArray(responseGroups) || !responseGroups.every((group) => typeof group === 'string'))
    throw badOption(`${owner}: responseGroups must be a list of names, such as ['me'].`);
}

/** Joins the options of one level that were given in several places. */
export function mergeLevelOptions(parts: readonly LevelOptions[]): LevelOptions {
  const merged: Record<string, unknown> = {};
  for (const part of parts) {
    for (const name of LISTS) if (part[name]) merged[name] = [...((merged[name] as unknown[]) ?? []), ...part[name]];
    for (const name of MAPS) if (part[name]) merged[name] = { ...(merged[name] as object), ...part[name] };
    for (const name of FACTS) if (part[name]) merged[name] = { ...(merged[name] as object), ...defined(part[name]) };
    for (const name of SINGLES) if (part[name] !== undefined) merged[name] = part[name];
  }
  return merged;
}

export function innermost<K extends keyof LevelOptions>(level: Level, name: K): LevelOptions[K] {
  return level.chain.findLast(({ options }) => options[name] !== undefined)?.options[name];
}

export function responseGroupsAt(level: Level): readonly string[] {
  return innermost(level, 'responseGroups') ?? [];
}

/** The options of a level and of those around it, as one. */
export function mergedDownTo({ chain }: Level): LevelOptions {
  return mergeLevelOptions(chain.map(({ options }) => options));
}

/** What a route's `RouteInfo` has from the levels around it. */
export function inherited(level: Level): Pick<RouteInfo, 'tags' | 'security' | 'meta' | 'host'> {
  const { tags, meta = {} } = mergedDownTo(level);
  // Frozen, since every request of the route sees the same object.
  return {
    tags: [...new Set(tags)],
    security: innermost(level, 'security'),
    meta: Object.freeze(meta),
    host: level.host,
  };
}
