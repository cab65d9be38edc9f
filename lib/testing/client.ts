import { parseSetCookie, stringifyCookie } from 'cookie';
import type { App } from '../app/app';
import type { PathParams } from '../http/route-info';
import type { Provider } from '../injection/provider';
import { checkOptionNames } from '../support';
import { TestResponse } from './response';

/** What `createTestClient` replaces in the app, and adds to each request. */
export interface TestClientOptions {
  /** Each takes the place of its token's provider, at every level. */
  providers?: readonly Provider[];
  /** Sent with every request. */
  headers?: Readonly<Record<string, string>>;
}

/** What one request of a `TestClient` sends. Give at most one of `json`, `form` and `body`. */
export interface TestRequestOptions {
  /** Added to the path's own query. A list repeats its name. */
  query?: PathParams;
  /** Sent with the client's own, and in their place where the names are the same. */
  headers?: Readonly<Record<string, string>>;
  /** A value to send as an `application/json` body. */
  json?: unknown;
  /** Fields to send as a URL-encoded body. A list repeats its name. */
  form?: PathParams;
  /** Anything that `fetch` can send, such as bytes or `FormData`. */
  body?: RequestInit['body'];
  /** Aborts the request, as a client that leaves would. */
  signal?: AbortSignal;
}

function toSearchParams(values: PathParams): URLSearchParams {
  const pairs = Object.entries(values).flatMap(([name, value]) =>
    [value ?? []].flat().map((item) => [name, String(item)]),
  );
  return new URLSearchParams(pairs as [string, string][]);
}

/** Talks to a running app through a real socket. It keeps cookies, and does not follow redirects. */
export class TestClient {
  /** The running app, as for `client.app.resolve(Service)`. */
  readonly app: App;
  /** Such as `http://127.0.0.1:41234`, with no trailing slash. */
  readonly url: string;
  /** The free one that the app was given. */
  readonly port: number;
  /** What the app has set so far, and the next request will send. */
  readonly cookies = new Map<string, string>();
  readonly #headers: Readonly<Record<string, string>>;

  /** @internal */
  constructor(app: App, { url, port }: { url: string; port: number }, headers: Readonly<Record<string, string>>) {
    this.app = app;
    this.url = url;
    this.port = port;
    this.#headers = headers;
  }

  /**
   * Sends a GET, and reads the whole answer.
   *
   * @example
   * const response = await client.get('/tasks', { query: { limit: 5 } });
   */
  readonly get = this.#shortcut('GET');
  /** Sends a HEAD, whose answer has no body. */
  readonly head = this.#shortcut('HEAD');
  /**
   * Sends a POST, and reads the whole answer.
   *
   * @example
   * const response = await client.post('/tasks', { json: { title: 'Buy milk' } });
   */
  readonly post = this.#shortcut('POST');
  /** Sends a PUT, and reads the whole answer. */
  readonly put = this.#shortcut('PUT');
  /** Sends a PATCH, and reads the whole answer. */
  readonly patch = this.#shortcut('PATCH');
  /** Sends a DELETE, and reads the whole answer. */
  readonly delete = this.#shortcut('DELETE');
  /** Sends an OPTIONS request, and reads the whole answer. */
  readonly options = this.#shortcut('OPTIONS');

  /** Sends a request with any method, and reads the whole answer. An error status does not throw. */
  async request(method: string, path: string, options: TestRequestOptions = {}): Promise<TestResponse> {
    const response = await this.fetch(method, path, options);
    return new TestResponse(response, Buffer.from(await response.arrayBuffer()));
  }

  /** Like `request`, but leaves the body unread, for streams. */
  async fetch(method: string, path: string, options: TestRequestOptions = {}): Promise<Response> {
    checkOptionNames(`${method} ${path}`, options, ['query', 'headers', 'json', 'form', 'body', 'signal']);
    const { query, json, form, signal } = options;
    const headers = new Headers();
    if (this.cookies.size > 0) headers.set('cookie', stringifyCookie(Object.fromEntries(this.cookies)));
    if (json !== undefined) headers.set('content-type', 'application/json');
    for (const [name, value] of Object.entries({ ...this.#headers, ...options.headers })) headers.set(name, value);

    const search = query ? `${path.includes('?') ? '&' : '?'}${toSearchParams(query)}` : '';
    let body = form ? toSearchParams(form) : options.body;
    if (json !== undefined) body = JSON.stringify(json);
    const url = `${this.url}${path.startsWith('/') ? '' : '/'}${path}${search}`;
    const response = await fetch(url, { method, headers, body, signal, redirect: 'manual', duplex: 'half' });
    for (const line of response.headers.getSetCookie()) this.#keepCookie(line);
    return response;
  }

  /** Closes the app, with its port and its services. */
  close(): Promise<void> {
    return this.app.close();
  }

  #shortcut(method: string): (path: string, options?: TestRequestOptions) => Promise<TestResponse> {
    return (path, options) => this.request(method, path, options);
  }

  #keepCookie(line: string): void {
    const { name, value = '', maxAge, expires } = parseSetCookie(line);
    const expired = maxAge === undefined ? expires !== undefined && expires.getTime() <= Date.now() : maxAge <= 0;
    if (expired) this.cookies.delete(name);
    else this.cookies.set(name, value);
  }
}

/**
 * Starts an app on a free loopback port.
 *
 * @example
 * const client = await createTestClient(app, { providers: [{ provide: Mailer, useValue: fakeMailer }] });
 * expect((await client.get('/health')).json()).toEqual({ status: 'ok' });
 * await client.close();
 */
export async function createTestClient(app: App, options: TestClientOptions = {}): Promise<TestClient> {
  checkOptionNames('createTestClient', options, ['providers', 'headers']);
  const address = await app.start({ port: 0, host: '127.0.0.1', signals: false }, options.providers ?? []);
  return new TestClient(app, address, options.headers ?? {});
}
