import type { Context } from '../http/context';
import type { HttpResponse } from '../http/response';
import type { RouteInfo } from '../http/route-info';
import type { AbstractClass, Class, MaybePromise } from '../support';

/** What middleware gives back: nothing to go on, or a response. */
export type MiddlewareResult = MaybePromise<HttpResponse | Response | undefined | void>;

/**
 * Runs before and after the handlers of a level. List an object, or a class, which gets its dependencies by
 * constructor.
 *
 * @example
 * class NoIndex implements Middleware {
 *   after(ctx: Context, response: HttpResponse) {
 *     response.setHeader('x-robots-tag', 'noindex');
 *   }
 * }
 */
export interface Middleware {
  /** Return a response to answer now. */
  before?(ctx: Context): MiddlewareResult;
  /** Change the response, or return another. Its `content` is already encoded. It runs for errors too. */
  after?(ctx: Context, response: HttpResponse): MiddlewareResult;
  /** Asked once for each route, at start. */
  appliesTo?(route: RouteInfo): boolean;
  /** Says that this middleware only observes, so that direct hits of a StaticCache may skip it. */
  readonly skipOnStaticHit?: boolean;
}

/**
 * Middleware that is only a `before`. It returns nothing to go on, or a response to answer now.
 *
 * @example
 * const noteStart: MiddlewareFunction = (ctx) => {
 *   ctx.state.startedAt = Date.now();
 * };
 */
export type MiddlewareFunction = (ctx: Context) => MiddlewareResult;

/**
 * Wraps the call of a handler, and may change its result. It does not run for a cache hit, so it is no guard.
 *
 * @example
 * const envelope: Interceptor = { intercept: async (ctx, next) => ({ data: await next() }) };
 */
export interface Interceptor {
  /** `next` gives what the handler returned, before it is encoded. */
  intercept(ctx: Context, next: () => Promise<unknown>): unknown;
  /** Runs around a `@WebSocket` method, after the upgrade. Without it, the interceptor leaves those routes alone. */
  interceptWebSocket?(ctx: Context, next: () => Promise<unknown>): unknown;
}

/**
 * Decides whether a request may reach its handler. It runs after the middleware, and before the cache.
 *
 * @example
 * const signedIn: Permission = { hasPermission: (ctx) => ctx.user.isAuthenticated };
 */
export interface Permission {
  /** A false answer is 403. */
  hasPermission(ctx: Context): MaybePromise<boolean>;
}

export type MiddlewareEntry = MiddlewareFunction | Middleware | Class<Middleware>;
export type InterceptorEntry = Interceptor | Class<Interceptor> | Interceptor['intercept'];
export type PermissionEntry = Permission | Class<Permission> | Permission['hasPermission'];

/** Returns what a handler would. Returning nothing, or throwing, passes the error on to the next match. */
export type ExceptionHandler<E = Error> = {
  // A method's parameters are bivariant, which lets one list hold handlers for different error classes.
  handle(ctx: Context, error: E): unknown;
}['handle'];

export type ExceptionMatch<E extends Error = Error> = AbstractClass<E> | number;
export type ExceptionHandlerEntry = readonly [ExceptionMatch, ExceptionHandler];
