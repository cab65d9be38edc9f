import type { Context, ContextSetup } from '../http/context';
import type { SecurityScheme } from '../http/security-scheme';
import type { Service } from '../injection/service';
import type { Class } from '../support';

/** Marks `Cors`, whose headers must be on every answer, wherever in the list it stands. */
export const CROSS_ORIGIN = Symbol('cross-origin');
/** Marks `RateLimit`, which passes on nothing that it reads, so that its reads cost a cache no hits. */
export const ONLY_REFUSES = Symbol('only refuses');
export const WIRE = Symbol('wire');
export const CHECK = Symbol('check');
export const CREDENTIALS = Symbol('credentials');
export const SCOPES = Symbol('scopes');
export const SESSION_COOKIE = Symbol('session cookie');

/** A document gives it the cookie name of the route's `Sessions`. */
export const SESSION_SCHEME = { type: 'apiKey', in: 'cookie', name: 'session' } as const satisfies SecurityScheme;

/** What the framework's own middleware and permissions may have, beyond what users' have. */
export interface BuiltIn {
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
  /** For OpenAPI: the name of the cookie that it keeps sessions in. */
  readonly [SESSION_COOKIE]?: string;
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
