import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer, request as httpRequest } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import express from 'express';
import * as fw from 'flintwork';
import { type AppOptions, Cache, type Context, Controller, Ctx, Get, HttpResponse, Include, Post } from 'flintwork';
import serverless from 'serverless-http';
import supertest from 'supertest';
import ts from 'typescript';
import { ENGINES } from '../support/engines';
import { LEVEL, makeApp } from '../support/serve';
import { eventually } from '../support/waiting';

let events: string[];
beforeEach(() => void (events = []));
const happens = (event: string) => eventually(() => expect(events).toContain(event));

@Controller()
class Pages {
  onStart() {
    events.push('start');
  }

  onStop() {
    events.push('stop');
  }

  @Get('/who')
  who(@Ctx() ctx: Context) {
    ctx.setCookie('a', '1');
    ctx.setCookie('b', '2');
    const { protocol, host } = ctx.raw.request;
    return { ip: ctx.request.ip, url: `${protocol}://${host}${ctx.request.url}` };
  }

  @Post('/echo', { limits: { body: 100_000 } })
  echo(@Ctx() ctx: Context) {
    return ctx.request.bytes();
  }

  @Get('/static')
  @Cache(fw.StaticCache)
  cached(@Ctx() ctx: Context) {
    events.push('computed');
    ctx.setHeader('vary', 'accept-language');
    return ctx.request.headers['accept-language'] ?? 'none';
  }

  @Get('/limited', { middleware: [new fw.RateLimit({ limit: 1 })] })
  limited() {}

  @Get('/closed', { permissions: [{ hasPermission: () => false }] })
  closed() {}

  @Get('/later')
  later() {
    return new HttpResponse('now', { background: () => sleep(20).then(() => events.push('background')) });
  }

  @Get('/wait')
  async wait(@Ctx() ctx: Context) {
    events.push('waiting');
    await once(ctx.signal, 'abort');
    events.push('aborted');
  }

  @Get('/slow')
  async slow() {
    events.push('waiting');
    await sleep(50);
    events.push('answered');
    return 'slow';
  }

  @Get('/endless')
  async *endless(@Ctx() ctx: Context) {
    ctx.signal.addEventListener('abort', () => events.push('aborted'));
    for (;;) {
      events.push('chunk');
      yield Buffer.alloc(65_536);
    }
  }

  @Get('/broken')
  async *broken() {
    yield 'half';
    await sleep(10);
    throw new Error('broke');
  }
}

const mirror = Include('/mirror', { fetch: (request) => new Response(request.body) });
const at = (path: string, init?: RequestInit) => new Request(`https://example.com${path}`, { duplex: 'half', ...init });

function lambdaEvent(path: string, { method = 'GET', headers = {}, body = '' } = {}) {
  const requestContext = { http: { method, sourceIp: '203.0.113.7' } };
  return { version: '2.0', rawPath: path, headers: { host: 'example.com', ...headers }, body, requestContext };
}

interface Init {
  method?: string;
  headers?: Record<string, string>;
  body?: string;
}
type Call = (path: string, init?: Init) => Promise<{ status: number; text: string }>;

const ENTRIES: Record<string, (app: fw.App) => Call> = {
  fetch:
    ({ fetch }) =>
    async (path, init) => {
      const response = await fetch(at(path, init), { ip: '203.0.113.7' });
      return { status: response.status, text: await response.text() };
    },
  supertest:
    ({ listener }) =>
    async (path, { method = 'GET', headers = {}, body } = {}) => {
      const request = supertest(listener)[method.toLowerCase()](path).set(headers).responseType('blob');
      const response = await request.send(body);
      return { status: response.status, text: String(response.body) };
    },
  'serverless-http':
    ({ listener }) =>
    async (path, init) => {
      const result = (await serverless(listener)(lambdaEvent(path, init), {})) as { statusCode: number; body: string };
      return { status: result.statusCode, text: result.body };
    },
};

describe.each(ENGINES)('an app without a port (%s engine)', (engine) => {
  const make = (options?: AppOptions) => makeApp({ engine, routes: [Pages, mirror], ...options });

  describe.each(Object.keys(ENTRIES))('through %s', (entry) => {
    it('starts once, and runs guards, limits and background tasks', async () => {
      const app = make({ limits: { head: 2000 } });
      const call = ENTRIES[entry](app);
      const statusOf = async (path: string, init?: Init) => (await call(path, init)).status;
      expect(await Promise.all([statusOf('/closed'), statusOf('/nowhere')])).toEqual([403, 404]);
      expect([await statusOf('/limited'), await statusOf('/limited')]).toEqual([204, 429]);
      const body = 'é'.repeat(40_000);
      expect(await call('/echo', { method: 'POST', body })).toEqual({ status: 201, text: body });
      expect(await statusOf('/echo', { method: 'POST', body: body + body })).toBe(413);
      expect(await statusOf('/who', { headers: { long: 'a'.repeat(3000) } })).toBe(431);
      expect(await statusOf('/later')).toBe(200);
      await app.close();
      expect(events).toEqual(['start', 'background', 'stop']);
      expect([...app.logged(LEVEL.warn), ...app.logged(LEVEL.error)]).toEqual([]);
    });

    it('answers from a StaticCache, and keeps its variants apart', async () => {
      const app = make();
      const call = ENTRIES[entry](app);
      const texts = [];
      for (const language of [undefined, undefined, 'de', 'de', 'fr'])
        texts.push((await call('/static', { headers: language && { 'accept-language': language } })).text);
      expect(texts).toEqual(['none', 'none', 'de', 'de', 'fr']);
      expect(events.filter((event) => event === 'computed')).toHaveLength(3);
    });
  });

  it('counts direct hits', async () => {
    @Controller()
    class Fixed {
      @Get('/')
      @Cache(fw.StaticCache)
      show() {
        return events.push('computed');
      }
    }
    const app = make({ routes: [Fixed] });
    for (const entry of ['fetch', 'fetch', 'serverless-http']) expect((await ENTRIES[entry](app)('/')).text).toBe('1');
    expect(app.stats()).toMatchObject({ requests: 3, directHits: 2 });
  });

  it('keeps the URL, the address and each cookie, also with http2 or a port', async () => {
    const app = make({ http2: engine === 'node' });
    const response = await app.fetch(at('/who?a=1'), { ip: '::1' });
    expect(await response.json()).toEqual({ ip: '::1', url: 'https://example.com/who?a=1' });
    expect(response.headers.getSetCookie()).toHaveLength(2);
    expect(response.headers.has('connection')).toBe(false);
    await app.listen({ port: 0, host: '127.0.0.1' });
    expect((await app.fetch(at('/slow', { method: 'HEAD' }))).body).toBeNull();
    const result = await serverless(app.listener)(lambdaEvent('/who'), {});
    expect(result).toMatchObject({ body: expect.stringContaining('203.0.113.7'), cookies: { length: 2 } });
  });

  it('refuses to guess an address', async () => {
    const headers = { 'x-forwarded-for': '203.0.113.9' };
    for (const trustProxy of [false, 'loopback']) {
      const app = make({ trustProxy });
      expect((await app.fetch(at('/limited', { headers }), { params: {} })).status).toBe(500);
      expect(app.logged(LEVEL.error)).toMatchObject([{ err: { code: 'FW_NO_ADDRESS' } }]);
    }
    const app = make({ trustProxy: true });
    expect(await (await app.fetch(at('/who', { headers }))).json()).toMatchObject({ ip: '203.0.113.9' });
    expect((await app.fetch(at('/limited'))).status).toBe(500);
    await expect(app.fetch(at('/who'), { ip: 'a, b' })).rejects.toThrow('not an IP address');
  });

  it('warns once that plugins get no address', async () => {
    const app = make({ plugins: [async () => {}] });
    for (let count = 0; count < 2; count++) await app.fetch(at('/closed'));
    expect(app.logged(LEVEL.warn)).toMatchObject([{ msg: expect.stringContaining("caller's address") }]);
  });

  async function behindHost(listener: Parameters<typeof createServer>[1], use: (url: string) => Promise<void>) {
    const host = createServer(listener).listen(0, '127.0.0.1');
    await once(host, 'listening');
    await use(`http://127.0.0.1:${(host.address() as AddressInfo).port}`).finally(() =>
      host.close().closeAllConnections(),
    );
  }

  describe.each(['fetch', 'listener'])('app.%s', (entry) => {
    const using = (
      app: fw.App,
      use: (send: (path: string, init?: RequestInit) => Promise<Response>) => Promise<void>,
    ) =>
      entry === 'fetch'
        ? use((path, init) => app.fetch(at(path, init)))
        : behindHost(app.listener, (url) => use((path, init) => fetch(url + path, { duplex: 'half', ...init })));

    it('streams in both directions at once', () =>
      using(make(), async (send) => {
        const { readable, writable } = new TransformStream();
        const writer = writable.getWriter();
        void writer.write(Buffer.from('one'));
        const reader = (await send('/mirror', { method: 'POST', body: readable })).body.getReader();
        expect(Buffer.from((await reader.read()).value).toString()).toBe('one');
        void writer.write(Buffer.from('two'));
        expect(Buffer.from((await reader.read()).value).toString()).toBe('two');
        await writer.close();
        expect((await reader.read()).done).toBe(true);
      }));

    it('passes an abort on', () =>
      using(make(), async (send) => {
        const aborter = new AbortController();
        const answer = send('/wait', { signal: aborter.signal });
        await happens('waiting');
        aborter.abort();
        await expect(answer).rejects.toMatchObject({ name: 'AbortError' });
        await happens('aborted');
      }));

    it('takes a cancelled body for an abort, and breaks a failed stream off', () =>
      using(make(), async (send) => {
        await (await send('/endless')).body.cancel();
        await happens('aborted');
        await expect((await send('/broken')).text()).rejects.toBeDefined();
      }));
  });

  it("reads the rest of a refused body off its host's connection", () => {
    const { listener } = make();
    const watched: typeof listener = (request, response) =>
      listener(
        request.on('end', () => events.push('read')),
        response,
      );
    return behindHost(watched, async (url) => {
      const upload = httpRequest(`${url}/echo`, { method: 'POST' }).end(Buffer.alloc(4_000_000));
      expect((await once(upload, 'response'))[0].statusCode).toBe(413);
      await happens('read');
    });
  });

  it('fails a Lambda call whose stream fails', async () => {
    await expect(serverless(make().listener)(lambdaEvent('/broken'), {})).rejects.toBeDefined();
  });

  it('holds a stream back for a slow reader, until sendTimeoutMs', async () => {
    await make({ limits: { sendTimeoutMs: 50 } }).fetch(at('/endless'));
    await happens('aborted');
    expect(events.length).toBeLessThan(20);
  });

  it('gives 408 for a body that does not come, and refuses one of the wrong length', async () => {
    const app = make({ limits: { requestTimeoutMs: 100 } });
    expect((await app.fetch(at('/echo', { method: 'POST', body: new ReadableStream() }))).status).toBe(408);
    for (const length of ['2', '9']) {
      const request = at('/echo', { method: 'POST', body: 'four', headers: { 'content-length': length } });
      await expect(app.fetch(request)).rejects.toThrow('content-length');
    }
  });

  it('takes a body that the host has parsed from rawBody, and reports one that is gone', async () => {
    const app = make();
    const verify = (request: object, _response: unknown, rawBody: Buffer) => Object.assign(request, { rawBody });
    await supertest(express().use(express.json({ verify }), app.listener))
      .post('/mirror')
      .send({ a: 1 })
      .responseType('blob')
      .expect(Buffer.from('{"a":1}'));
    await supertest(express().use(express.json(), app.listener)).post('/mirror').send({ a: 1 }).expect(500);
    expect(app.logged(LEVEL.error)).toMatchObject([{ err: { code: 'FW_BODY_GONE' } }]);
  });

  it('finishes running requests as it closes, and drops them at closeTimeoutMs', async () => {
    const app = make({ limits: { closeTimeoutMs: 300 } });
    const slow = app.fetch(at('/slow'));
    const stuck = app.fetch(at('/wait')).catch(() => 'dropped');
    await happens('waiting');
    const closed = app.close();
    expect((await app.fetch(at('/slow'))).status).toBe(503);
    await closed;
    expect([await (await slow).text(), await stuck]).toEqual(['slow', 'dropped']);
    expect(events.slice(-3)).toEqual(['answered', 'aborted', 'stop']);
    expect((await app.fetch(at('/closed'))).status).toBe(403);
  });

  it('reports a failed start, and tries again', async () => {
    let failures = 2;
    @Controller()
    class Flaky {
      onStart() {
        if (failures-- > 0) throw new Error('no database');
      }
      @Get('/') show() {}
    }
    const app = make({ routes: [Flaky] });
    await expect(app.fetch(at('/'))).rejects.toThrow('no database');
    await supertest(app.listener).get('/').expect(500);
    expect(app.logged(LEVEL.error)).toMatchObject([{ err: { message: 'no database' } }]);
    await supertest(app.listener).get('/').expect(204);
  });

  it('runs no scheduled job and no server hook', async () => {
    @fw.Injectable()
    class Clock {
      @fw.Cron('* * * * * *') tick() {
        events.push('tick');
      }
    }
    const app = make({ providers: [Clock] }).hook('beforeServerStart', () => events.push('hook'));
    await app.fetch(at('/closed'));
    await sleep(1100);
    expect(events).toEqual(['start']);
  });

  it("serves the manual's recipe for Lambda", async () => {
    const page = readFileSync(join(__dirname, '../../docs/serverless.md'), 'utf8');
    const compilerOptions = {
      module: ts.ModuleKind.CommonJS,
      experimentalDecorators: true,
      emitDecoratorMetadata: true,
    };
    const { outputText } = ts.transpileModule(/^\/\/ lambda\.ts\n[^]*?(?=^```)/m.exec(page)[0], { compilerOptions });
    const App = function (options: AppOptions) {
      return make(options);
    };
    const lambda = {} as { handler(event: object, context: object): Promise<object> };
    const load = (name: string) => (name === 'flintwork' ? { ...fw, App } : jest.requireActual(name));
    new Function('exports', 'require', outputText)(lambda, load);

    const requestContext = { identity: { sourceIp: '203.0.113.7' } };
    const restEvent = { httpMethod: 'GET', path: '/hello/zoë b', headers: { Host: 'example.com' }, requestContext };
    const body = Buffer.from('{"hello":"zoë b"}').toString('base64');
    for (const event of [lambdaEvent('/hello/zo%C3%AB%20b'), restEvent])
      expect(await lambda.handler(event, {})).toMatchObject({ statusCode: 200, isBase64Encoded: true, body });
  });
});
