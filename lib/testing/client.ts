import { parseSetCookie, stringifyCookie } from 'cookie';
import type { App } from '../app/app';
import type { PathParams } from '../http/route-info';
import type { Provider } from '../injection/provider';
import { checkOptionNames } from '../support';
import { TestResponse } from './response';

export interface TestClientOptions {
  /** Each takes the place of its token's provider, at every level. */
  providers?: readonly Provider[];
  /** Sent with every request. */
  headers?: Readonly<Record<string, string>>;
}

export interface TestRequestOptions {
  query?: PathParams;
  headers?: Readonly<Record<string, string>>;
  json?: unknown;
  form?: PathParams;
  /** Anything that `fetch` can send, such as bytes or `FormData`. */
  body?: RequestInit['body'];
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
  readonly app: App;
  readonly url: string;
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

  readonly get = this.#shortcut('GET');
  readonly head = this.#shortcut('HEAD');
  readonly post = this.#shortcut('POST');
  readonly put = this.#shortcut('PUT');
  readonly patch = this.#shortcut('PATCH');
  readonly delete = this.#shortcut('DELETE');
  readonly options = this.#shortcut('OPTIONS');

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
