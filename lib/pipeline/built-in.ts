import type { Condition } from '../engine/conditions';
import type { Context, ContextSetup } from '../http/context';
import type { HttpResponse } from '../http/response';
import type { SecurityScheme } from '../http/security-scheme';
import type { Service } from '../injection/service';
import type { Class } from '../support';
import type { Exclusions } from './exclusions';

export const EVERY_ANSWER = Symbol('every answer');
export const IS_DEFAULT = Symbol('is default');
export const DIRECT = Symbol('direct');
export const MAY_BECOME_DIRECT = Symbol('may become direct');
export const CREDENTIALS_IN = Symbol('credentials in');
export const TAG_AS_SENT = Symbol('tag as sent');
export const CROSS_ORIGIN = Symbol('cross-origin');
/** Marks `RateLimit`, which passes on nothing that it reads, so that its reads cost a cache no hits. */
export const ONLY_REFUSES = Symbol('only refuses');
/** Marks a controller whose answers are for machines, so that the app's interceptors must not wrap them. */
export const UNINTERCEPTED = Symbol('unintercepted');
/** Marks the controller that issues tokens, whose callers cannot be signed in yet. */
export const SIGNS_IN = Symbol('signs in');
export const EXCLUSIONS = Symbol('exclusions');
export const SETS_USER = Symbol('sets user');
export const WIRE = Symbol('wire');
export const CHECK = Symbol('check');
export const CREDENTIALS = Symbol('credentials');
export const SCOPES = Symbol('scopes');
export const YIELDS_TO_PUBLIC = Symbol('yields to public');
export const SESSION_COOKIE = Symbol('session cookie');

/** A document gives it the cookie name of the route's `Sessions`. */
export const SESSION_SCHEME = { type: 'apiKey', in: 'cookie', name: 'session' } as const satisfies SecurityScheme;

/** The kinds of middleware whose `after` runs for every answer, wherever they are listed. The first is outermost. */
export const OUTER_KINDS = ['compression', 'security headers', 'cors'] as const;

/**
 * Gives the conditions under which a middleware treats a request as it treats this one, so that the engine may answer
 * in its place; or undefined if the engine could not tell. `stack` is all of the route's middleware.
 */
export type DirectRule = (given: {
  ctx: Context;
  answer: HttpResponse;
  stack: readonly BuiltIn[];
}) => readonly Condition[] | undefined;

/** What the framework's own middleware, permissions and authentication backends may have, beyond what users' have. */
export interface BuiltIn {
  readonly [EVERY_ANSWER]?: (typeof OUTER_KINDS)[number];
  /** Set where the framework lists it by itself, so that one of its kind that the app lists further out counts instead. */
  readonly [IS_DEFAULT]?: boolean;
  /** Set if it does not keep a static route's hits from the engine. */
  readonly [DIRECT]?: DirectRule | undefined;
  /** Whether it may have a `DIRECT` rule once the services that it uses are built. */
  readonly [MAY_BECOME_DIRECT]?: boolean;
  /** Where a backend looks. Without anything there, the caller is anonymous. */
  readonly [CREDENTIALS_IN]?: 'authorization' | 'session' | undefined;
  /** The ETag that a response will have once it is compressed. */
  [TAG_AS_SENT]?(ctx: Context, response: HttpResponse): string;
  /** Whether it lets pages of this origin send credentials. */
  [CROSS_ORIGIN]?(origin: string): boolean;
  /** Gives the object to use at one level, with the classes that it needs from there. */
  [WIRE]?(component: (type: Class) => Service): object;
  /** Called for each route at start, to throw if it cannot work there. */
  [CHECK]?(setup: ContextSetup): void;
  /** For OpenAPI: the credentials that it reads, and whether it refuses a request without them. */
  readonly [CREDENTIALS]?: { scheme: SecurityScheme | undefined; required: boolean };
  /** For OpenAPI: the scopes that it demands, and the status with which it refuses. */
  readonly [SCOPES]?: { scopes: readonly string[]; status: number };
  /** Whether a `@Public` route of an inner level goes without it. */
  readonly [YIELDS_TO_PUBLIC]?: boolean;
  readonly [EXCLUSIONS]?: Exclusions;
  /** Set on `Authentication`. */
  readonly [SETS_USER]?: boolean;
  /** The name of the cookie that it keeps sessions in. */
  readonly [SESSION_COOKIE]?: string;
}

/** False once a subclass, or an assignment, has replaced a method: the object may then be a guard of the app's own. */
export function keepsMethods(instance: object, { prototype }: Class): boolean {
  const methods = Object.entries(Object.getOwnPropertyDescriptors(prototype)).filter(([, { value }]) => value);
  return methods.every(([name, { value }]) => name === 'constructor' || Reflect.get(instance, name) === value);
}

/** @internal */
export function isPreflight({ method, headers }: Context['exchange']['request']): boolean {
  return method === 'OPTIONS' && headers.origin !== undefined && headers['access-control-request-method'] !== undefined;
}

/**
 * @internal Whether this is a preflight that will reach no handler, so that guards may let it by. Anyone can send those
 * headers.
 */
export function isHarmlessPreflight({ exchange, setup }: Context): boolean {
  return isPreflight(exchange.request) && (setup.hasCors || setup.route.kind === 'unmatched');
}
