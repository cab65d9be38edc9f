import type { FastifyReply, FastifyRequest } from 'fastify';
import type { Serializer } from '../output/serializer';
import type { Shutdown, Logger } from '../support';
import { cookieHeader, type CookieOptions, expiredCookieHeader } from './cookies';
import { Exchange } from './exchange';
import { type HeaderValue, putHeader } from './headers';
import type { LightRequest } from './light-request';
import type { RequestLimits } from './limits';
import { HttpRequest } from './request';
import type { PathParams, RouteInfo } from './route-info';
import { ANONYMOUS, type AuthInfo, type RequestUser } from './user';

/** What middleware and handlers share during one request. Add typed members by declaration merging. */
export interface State {
  [key: string]: unknown;
}

/** The `App` that serves, as a request sees it. */
export interface RunningApp {
  readonly engine: 'native' | 'node';
  pathFor(name: string, params?: PathParams): string;
}

/** What is the same for every request of one route. */
export interface ContextSetup {
  readonly app: RunningApp;
  readonly route: RouteInfo;
  readonly settings: object;
  readonly limits: RequestLimits;
  readonly serializer: Serializer;
  readonly shutdown: Shutdown;
  readonly debug: boolean;
  readonly hasCors: boolean;
  /** @internal */
  readonly hasAuthentication: boolean;
  /** The `views` option of the nearest app that has one. */
  readonly views: object | undefined;
  /** Sees each context as it is made. */
  readonly observe?: (ctx: Context) => void;
  /** @internal */
  report(ctx: Context, error: unknown, message: string): void;
  pathFor(name: string, params?: PathParams): string;
}

/**
 * One request, for middleware, for handlers through `@Ctx()`, and for request-scoped services by constructor.
 * `Settings` is the type of `ctx.settings`.
 */
export class Context<Settings = Readonly<Record<string, unknown>>> {
  /** @internal */
  readonly exchange: Exchange;
  /** @internal */
  readonly setup: ContextSetup;
  #request: HttpRequest | undefined;
  #state: State | undefined;
  #user: RequestUser = ANONYMOUS;
  #auth: AuthInfo | undefined;

  /** @internal */
  constructor(request: FastifyRequest | LightRequest, reply: FastifyReply | undefined, setup: ContextSetup) {
    this.exchange = new Exchange(request, reply, this);
    this.setup = setup;
    setup.observe?.(this as Context);
  }

  /** What the client sent: its path, query, headers, cookies and body. */
  get request(): HttpRequest {
    this.#request ??= new HttpRequest(this.exchange, this.setup);
    return this.#request;
  }

  /** Values that middleware and the handler share. It starts empty for each request. */
  get state(): State {
    this.exchange.watcher?.readPersonal('ctx.state');
    this.#state ??= {};
    return this.#state;
  }

  /** An `AnonymousUser` until middleware sets another. */
  get user(): RequestUser {
    this.exchange.watcher?.readPersonal('the caller');
    return this.#user;
  }

  set user(user: RequestUser) {
    this.#user = user;
  }

  /** The scopes and claims of the caller's credentials; undefined until middleware sets them. */
  get auth(): AuthInfo | undefined {
    this.exchange.watcher?.readPersonal('the caller');
    return this.#auth;
  }

  set auth(auth: AuthInfo | undefined) {
    this.#auth = auth;
  }

  /** The route that matched. */
  get handler(): RouteInfo & Required<Pick<RouteInfo, 'meta'>> {
    // Every route that an app makes has `meta`. It is optional for a `RouteInfo` that a test writes out.
    return this.setup.route as Context['handler'];
  }

  /** The app that serves this request. */
  get app(): RunningApp {
    return this.setup.app;
  }

  /** Those of the nearest app or child app that has any. */
  get settings(): Settings {
    return this.setup.settings as Settings;
  }

  /** Aborts when the client leaves before the response is complete, the request times out, or shutdown ends its event stream. */
  get signal(): AbortSignal {
    return this.exchange.aborter.signal;
  }

  /** The app's logger, with this request's id. */
  get log(): Logger {
    return this.exchange.request.log;
  }

  /** Fastify's own request and reply, for code that was written for them. */
  get raw(): { request: FastifyRequest; reply: FastifyReply } {
    this.exchange.watcher?.readPersonal('ctx.raw');
    return { request: this.exchange.fastifyRequest, reply: this.exchange.lendReply() };
  }

  /** @internal Logs the error, and tells the tracers and the `unexpectedError` hooks. */
  reportUnexpected(error: unknown, message: string): void {
    this.setup.report(this as Context, error, message);
  }

  /** Like `app.pathFor`, but a name is first looked for beside the current route. */
  pathFor(name: string, params?: PathParams): string {
    return this.setup.pathFor(name, params);
  }

  /** Adds a header to whatever response this request gets, an error's included. */
  setHeader(name: string, value: HeaderValue): void {
    this.exchange.watcher?.setHeader(name);
    this.exchange.headers ??= {};
    putHeader(this.exchange.headers, name, value);
  }

  /** Sets a cookie on whatever response this request gets, an error's included. */
  setCookie(name: string, value: string, options?: CookieOptions): void {
    this.setHeader('set-cookie', cookieHeader(name, value, options));
  }

  /** Has the browser drop a cookie. Give the `path` and `domain` that it was set with. */
  deleteCookie(name: string, options?: CookieOptions): void {
    this.setHeader('set-cookie', expiredCookieHeader(name, options));
  }
}
