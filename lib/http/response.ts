import type { Readable } from 'node:stream';
import { types } from 'node:util';
import { asBytes, checkOptionNames, ignore, isBlob, isStream, type MaybePromise } from '../support';
import type { Context } from './context';
import { cookieHeader, type CookieOptions, expiredCookieHeader } from './cookies';
import { type HeaderMap, type HeadersInit, type HeaderValue, putHeader, toHeaderMap, valuesOf } from './headers';
import { holdErrors } from './streams';

export const TEXT = 'text/plain; charset=utf-8';
export const JSON_TYPE = 'application/json; charset=utf-8';
export const BYTES = 'application/octet-stream';

/** Work to do once a response has been sent. It may be async, and a failure is logged. */
export type BackgroundTask = () => unknown;

/** What every response class takes after its content. */
export interface ResponseOptions {
  /** Left out, the route's status; in an exception handler, the error's. */
  status?: number;
  /** They win over the `responseHeaders` of the route's levels. */
  headers?: HeadersInit;
  /** The `Content-Type`. Left out, it follows from the response class or the content. */
  mediaType?: string;
  /** Runs once the response has been sent. A list runs in order. */
  background?: BackgroundTask | readonly BackgroundTask[];
}

export type Chunk = string | Uint8Array;

/** What `render` may give. */
export type ResponseBody = Chunk | Readable | ReadableStream<Chunk> | AsyncIterable<Chunk> | undefined;

/** What a response class works with while it renders for one request. */
export interface Output {
  /** The request that is being answered. */
  readonly ctx: Context;
  /** The copy that goes out. Set this request's status and headers here, since one response may serve many. */
  readonly response: HttpResponse;
  /** The status that a body goes out with, unless `render` sets another. */
  readonly status: number;
  /**
   * The value as JSON would show it: only plain objects, lists and primitives, after the app's encoders.
   * `keep` picks the instances and BigInts that a format holds natively, which are left as they are.
   */
  toPlain(value: unknown, keep?: (value: unknown) => boolean): unknown;
  /** The value as JSON text, after the app's encoders. */
  toJson(value: unknown): string;
}

/** What the `responseClass` option takes: a class that is made from a handler's result. */
export type ResponseClass = new (content: never, options?: ResponseOptions) => HttpResponse;

/**
 * A response whose content is encoded like a returned value. Subclasses override `render`.
 *
 * @example
 * return new HttpResponse(task, { status: 201, headers: { location: `/tasks/${task.id}` } });
 */
export class HttpResponse<T = unknown> {
  /** Any other option is refused. A subclass that takes more extends the list. */
  static readonly optionNames: readonly string[] = ['status', 'headers', 'mediaType', 'background'];

  /** The value to send. In a middleware's `after`, it is already encoded. */
  content: MaybePromise<T>;
  /** By lower-case name. */
  readonly headers: HeaderMap;
  /** Runs once the response has been sent. A list runs in order. */
  background: ResponseOptions['background'];
  /** @internal Whether the media type was only inferred from a returned value, so that a level's may replace it. */
  typeIsInferred = false;
  #status: number | undefined;

  constructor(content?: MaybePromise<T>, options?: ResponseOptions) {
    // Either may fail before it is rendered, or never be rendered, which must not end the process.
    if (typeof content === 'object' && types.isPromise(content)) content.then(holdErrors, ignore);
    else holdErrors(content);
    if (options !== undefined) checkOptionNames(new.target.name, options, new.target.optionNames);
    this.content = content as T;
    this.headers = toHeaderMap(options?.headers);
    this.background = options?.background;
    if (options?.status !== undefined) this.status = options.status;
    if (options?.mediaType !== undefined) this.mediaType = options.mediaType;
  }

  /** From 200 to 599. If none is set, the route's or the error's is sent. */
  get status(): number {
    return this.#status ?? this.statusFor(undefined) ?? 200;
  }

  set status(status: number) {
    if (!Number.isInteger(status) || status < 200 || status > 599) {
      throw new RangeError(`${status} is not a response status. Use a whole number from 200 to 599.`);
    }
    this.#status = status;
  }

  /** @internal */
  get givenStatus(): number | undefined {
    return this.#status;
  }

  /** @internal The status to use when none was given and the route, or the error, suggests this one. */
  statusFor(suggested: number | undefined): number | undefined {
    return suggested;
  }

  /** The `Content-Type`. Text types get `charset=utf-8` unless they name a charset. */
  get mediaType(): string | undefined {
    return this.getHeader('content-type');
  }

  set mediaType(type: string) {
    const lacksCharset = /^text\/|[/+](json|xml|yaml)\b/i.test(type) && !/;\s*charset=/i.test(type);
    this.setHeader('content-type', lacksCharset ? `${type}; charset=utf-8` : type);
  }

  /** Letter case makes no difference. Several values are joined by commas. */
  getHeader(name: string): string | undefined {
    const key = name.toLowerCase();
    return Object.hasOwn(this.headers, key) ? valuesOf(this.headers[key]).join(', ') : undefined;
  }

  /** Replaces the header; `set-cookie` adds one. */
  setHeader(name: string, value: HeaderValue): this {
    putHeader(this.headers, name, value);
    return this;
  }

  /** Letter case makes no difference. */
  removeHeader(name: string): this {
    delete this.headers[name.toLowerCase()];
    return this;
  }

  /** Adds a `Set-Cookie` header, by default with `Path=/` and `SameSite=Lax`. */
  setCookie(name: string, value: string, options?: CookieOptions): this {
    return this.setHeader('set-cookie', cookieHeader(name, value, options));
  }

  /** Give the `path` and `domain` that the cookie was set with. */
  deleteCookie(name: string, options?: CookieOptions): this {
    return this.setHeader('set-cookie', expiredCookieHeader(name, options));
  }

  /** Turns the content into a body, once for each request that this response answers. */
  render(content: T, output: Output): MaybePromise<ResponseBody> {
    return renderByType(content, output);
  }
}

export function renderByType(content: unknown, output: Output): ResponseBody {
  const { headers } = output.response;
  if (content === undefined) return undefined;
  if (typeof content === 'string') {
    headers['content-type'] ??= TEXT;
    return content;
  }
  if (isBlob(content)) {
    if (!headers['content-type']) output.response.mediaType = content.type || BYTES;
    headers['content-length'] = String(content.size);
    return content.stream();
  }
  const bytes = asBytes(content) ?? (isStream(content) ? content : undefined);
  headers['content-type'] ??= bytes ? BYTES : JSON_TYPE;
  return (bytes as ResponseBody) ?? output.toJson(content);
}

/** RFC 9110, 15.3.5, 15.3.6 and 15.4.5. */
export function forbidsBody(status: number): boolean {
  return status === 204 || status === 205 || status === 304;
}
