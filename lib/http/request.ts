import type { IncomingHttpHeaders } from 'node:http';
import { parse as parseCookies } from 'cookie';
import { RequestBody } from './body/request-body';
import type { Exchange } from './exchange';
import type { RequestLimits } from './limits';
import { addresslessSockets, noAddress } from './no-address';
import { normalPath } from './normal-path';
import type { QueryValues } from './query';
import type { RouteInfo } from './route-info';
import { originForm, pathOf } from './target';
import { watchedCookies, watchedHeaders, watchedQuery } from './watcher';

/** The request, as `ctx.request` gives it. */
export class HttpRequest {
  readonly #exchange: Exchange;
  readonly #limits: RequestLimits;
  readonly #route: RouteInfo;
  #cookies: Record<string, string | undefined> | undefined;
  #body: RequestBody | undefined;

  /** @internal */
  constructor(exchange: Exchange, { limits, route }: { limits: RequestLimits; route: RouteInfo }) {
    this.#exchange = exchange;
    this.#limits = limits;
    this.#route = route;
  }

  /** As in this request's log lines. */
  get id(): string {
    this.#exchange.watcher?.readPersonal('ctx.request.id');
    return this.#exchange.request.id;
  }

  /** In upper case, such as `GET`. */
  get method(): string {
    return this.#exchange.request.method;
  }

  /** The path and query, as sent. */
  get url(): string {
    this.#exchange.watcher?.readQuery();
    return originForm(this.#exchange.request.originalUrl);
  }

  /** The path in one spelling, however it was sent: `/admin/` and `/%61dmin` are both `/admin`. */
  get path(): string {
    return normalPath(pathOf(this.#exchange.request.originalUrl), this.#route);
  }

  /** The variables of the route's path, as text. `@Param` converts and checks one. */
  get params(): Readonly<Record<string, string | undefined>> {
    return this.#exchange.request.params as Record<string, string>;
  }

  /** A name that was sent more than once has a list. */
  get query(): QueryValues {
    const { query, watcher } = this.#exchange;
    return watcher ? watchedQuery(query.values, watcher) : query.values;
  }

  /** By lower-case name. */
  get headers(): Readonly<IncomingHttpHeaders> {
    const { request, watcher } = this.#exchange;
    return watcher ? watchedHeaders(request.headers, watcher) : request.headers;
  }

  /** Those that the client sent, decoded, by name. */
  get cookies(): Readonly<Record<string, string | undefined>> {
    const { watcher } = this.#exchange;
    return watcher ? watchedCookies(this.unwatchedCookies, watcher) : this.unwatchedCookies;
  }

  /** @internal For cookies that a handler declares, which caches already tell apart. */
  get unwatchedCookies(): Readonly<Record<string, string | undefined>> {
    if (this.#cookies) return this.#cookies;
    const { request, watcher } = this.#exchange;
    const header = watcher ? watcher.unwatched(() => request.headers.cookie) : request.headers.cookie;
    this.#cookies = parseCookies(header ?? '');
    return this.#cookies;
  }

  /** The client's address. `X-Forwarded-For` counts only with the `trustProxy` option. */
  get ip(): string {
    this.#exchange.watcher?.readPersonal('ctx.request.ip');
    const { request, light } = this.#exchange;
    const { ip } = request;
    if (!ip && !light && addresslessSockets.has(request.raw.socket)) throw noAddress();
    return ip;
  }

  /** @internal */
  get body(): RequestBody {
    this.#exchange.watcher?.readPersonal('the body');
    this.#body ??= new RequestBody(this.#exchange, this.#limits);
    return this.#body;
  }

  /** The body, decompressed but otherwise untouched: what a signature covers. */
  bytes(): Promise<Buffer> {
    return this.body.bytes();
  }

  /** The body, decoded by its byte-order mark or charset. */
  text(): Promise<string> {
    return this.body.text();
  }

  /** The body parsed as JSON, whatever its media type. Nothing checks it against `T`. */
  json<T = unknown>(): Promise<T> {
    return this.body.json() as Promise<T>;
  }
}
