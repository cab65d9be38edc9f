import { once } from 'node:events';
import { get } from 'node:http';
import { join } from 'node:path';
import { App, type AppOptions, type Context, Controller, Get, type HttpResponse, Include } from 'flintwork';
import { Hono } from 'hono';
import { routeRows } from '../../lib/cli/route-rows';
import { ENGINES } from '../support/engines';
import { launchProgram } from '../support/programs';
import { LEVEL, makeApp, startError } from '../support/serve';
import { eventually } from '../support/waiting';

const describeRequest = async (request: Request) => Response.json([request.method, request.url, await request.text()]);
const post = (body: RequestInit['body'], headers = {}): RequestInit => ({
  method: 'POST',
  body,
  headers,
  duplex: 'half',
});

describe.each(ENGINES)('a mounted Web handler (%s engine)', (engine) => {
  async function serve(routes: AppOptions['routes'], options?: AppOptions) {
    const app = makeApp({ engine, routes, ...options });
    const { url } = await app.listen({ port: 0, host: '127.0.0.1' });
    return { url, errors: () => app.logged(LEVEL.error).map(({ err }) => err.message) };
  }

  it('gets the full URL of what no controller takes', async () => {
    @Controller('/web/own')
    class Own {
      @Get('/') show() {
        return 'own';
      }
    }
    const { url } = await serve([Own, Include('/web', { fetch: describeRequest })], { trustProxy: true });
    expect(await (await fetch(`${url}/web`)).json()).toEqual(['GET', `${url}/web`, '']);
    expect(await (await fetch(`${url}/web/own`)).text()).toBe('own');
    const proxied = post('{not json', { 'x-forwarded-proto': 'https', 'x-forwarded-host': 'example.com/other?' });
    const seen = await (await fetch(`${url}/web/a%20b?c=1`, proxied)).json();
    expect(seen).toEqual(['POST', 'https://example.com/web/a%20b?c=1', '{not json']);
    expect((await fetch(`${url}/web`, { headers: { 'x-forwarded-proto': 'file' } })).status).toBe(400);
  });

  it('refuses what a Request would show as another path, or cannot hold', async () => {
    const { url } = await serve([Include('/web', { fetch: describeRequest })]);
    const statusOf = async (path: string, method = 'GET') =>
      (await once(get(url, { path, method }), 'response'))[0].resume().statusCode;
    for (const path of ['/web/../admin', '/web/%2E%2e/admin', '/web/..\\admin']) expect(await statusOf(path)).toBe(400);
    expect([await statusOf('/web/a..b?c=/../'), await statusOf('/web', 'TRACE')]).toEqual([200, 501]);
  });

  it('runs inside the guards, and still gets a body that one has read', async () => {
    const handler = jest.fn(describeRequest);
    const permissions = [{ hasPermission: async (ctx: Context) => (await ctx.request.text()) === 'signed' }];
    const middleware = [{ after: (_ctx: Context, response: HttpResponse) => void response.setHeader('x-after', '1') }];
    const { url } = await serve([Include('/web', { fetch: handler, permissions, middleware })]);
    expect((await fetch(`${url}/web`, post('forged'))).status).toBe(403);
    expect(handler).not.toHaveBeenCalled();
    const response = await fetch(`${url}/web`, post('signed'));
    expect([response.status, response.headers.get('x-after'), (await response.json())[2]]).toEqual([
      200,
      '1',
      'signed',
    ]);
  });

  it('streams in both directions at once, and aborts when the client leaves', async () => {
    let signal: AbortSignal;
    const mirror = (request: Request) => ((signal = request.signal), new Response(request.body));
    const { url, errors } = await serve([Include('/', { fetch: mirror })]);
    const { readable, writable } = new TransformStream();
    const writer = writable.getWriter();
    void writer.write(Buffer.from('one'));
    const reader = (await fetch(url, post(readable))).body.getReader();
    expect(Buffer.from((await reader.read()).value).toString()).toBe('one');
    void writer.write(Buffer.from('two'));
    expect(Buffer.from((await reader.read()).value).toString()).toBe('two');
    await reader.cancel();
    await eventually(() => expect(signal.aborted).toBe(true));
    expect(errors()).toEqual([]);
  });

  it('keeps to the limits, even if the handler catches the error', async () => {
    const hono = new Hono()
      .post('/', async (c) => c.text(await c.req.text()))
      .get('/', () => new Promise<Response>(() => {}))
      .onError((_error, c) => c.text('caught', 500));
    const { url } = await serve([Include('/', { fetch: hono.fetch, limits: { body: 5, handlerTimeoutMs: 300 } })]);
    expect(await (await fetch(url, post('small'))).text()).toBe('small');
    expect((await fetch(url, post('too large'))).status).toBe(413);
    expect((await fetch(url, post(new Blob(['too large']).stream()))).status).toBe(413);
    expect((await fetch(url)).status).toBe(503);
  });

  it.each([
    ['app', () => new Response('hi'), 'give it as fetch'],
    ['app', async (_request: Request, _env: object) => new Response('hi'), 'give it as fetch'],
    ['app', (request: Request) => new Response(new URL(request.url).pathname), 'give it as fetch'],
    ['app', new Hono().fetch, 'give it as fetch'],
    ['fetch', () => 'hi', "The fetch of Include('/web') gave no Response"],
    ['fetch', () => Promise.reject(new Error('broke')), 'broke'],
  ])('answers 500 and logs the cause for %s: %s', async (option, handler, words) => {
    const { url, errors } = await serve([Include('/web', { [option]: handler } as never)]);
    expect((await fetch(`${url}/web`)).status).toBe(500);
    expect(errors()).toEqual([expect.stringContaining(words)]);
  });
});

it('refuses an object in place of the function, and two handlers on one path', async () => {
  const messageFor = async (...routes: AppOptions['routes']) => (await startError({ routes })).message;
  expect(await messageFor(Include('/', { app: new Hono() as never }))).toContain('as fetch');
  expect(await messageFor(Include('/', { fetch: new Hono() as never }))).toContain('hono.fetch');
  expect(await messageFor(Include('/', { fetch: describeRequest }), Include('/', { app() {} }))).toContain('both');
});

it('is listed among the routes', async () => {
  const [row] = await routeRows(new App({ routes: [Include('/web', { fetch: describeRequest })] }));
  expect(row).toMatchObject({ kind: 'mount', path: '/web/*path', handler: '(fetch describeRequest)' });
});

it('serves Hono, Better Auth and tRPC on each engine', async () => {
  const program = launchProgram(join(__dirname, 'fixtures/web-libraries.mjs'), { engines: ENGINES });
  for (const engine of ENGINES) {
    const url = await program.first(engine);
    const headers = { 'content-type': 'application/json', origin: 'http://127.0.0.1' };
    const send = (path: string, value: unknown) => fetch(url + path, post(JSON.stringify(value), headers));
    expect(await (await send('/shop/items/7', { a: 1 })).json()).toEqual(['7', { a: 1 }]);
    expect(await (await send('/trpc/double', 21)).json()).toEqual({ result: { data: 42 } });

    const signedUp = await send('/auth/sign-up/email', {
      name: 'Ann',
      email: 'ann@example.com',
      password: 'long enough',
    });
    const cookie = signedUp.headers.getSetCookie()[0].split(';')[0];
    const session = await fetch(`${url}/auth/get-session`, { headers: { cookie } });
    expect(await session.json()).toMatchObject({ user: { email: 'ann@example.com' } });
  }
});
