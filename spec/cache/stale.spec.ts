import { AsyncLocalStorage } from 'node:async_hooks';
import { randomBytes } from 'node:crypto';
import { Readable } from 'node:stream';
import {
  abort,
  type AppOptions,
  BearerAuth,
  Cache,
  Compression,
  Context,
  Controller,
  Get,
  HttpResponse,
  Injectable,
  MemoryCache,
  SecurityHeaders,
  Sessions,
  StaticCache,
} from 'flintwork';
import { LEVEL, onBothEngines } from '../support/serve';
import { deferred, eventually, sleep } from '../support/waiting';
import { cachedApps, type Handler } from './contract';
import { fail, withStaleAnswer } from './stale-contract';

const REVALIDATE = { staleWhileRevalidate: 60 };

it.each([-1, '5', NaN])('refuses %p as a time for stale answers', (seconds: number) => {
  expect(() => new MemoryCache({ staleIfError: seconds })).toThrow('staleIfError is');
  expect(() => Cache({ staleWhileRevalidate: seconds })).toThrow('staleWhileRevalidate is');
});

onBothEngines('Stale answers', (serve) => {
  const cached = cachedApps(serve, (policy) => new MemoryCache(policy));

  it.each<[string, AppOptions]>([
    ['a bare app', {}],
    ['one with our middleware', { middleware: [new SecurityHeaders(), new Compression()] }],
  ])('are not direct hits in %s, while the answer of their refresh is', async (_, options) => {
    const cachedStatic = cachedApps(serve, (policy) => new StaticCache(policy));
    const { ask, cache, runs } = await cachedStatic((_, run) => String(run), { ttl: 0.3, ...REVALIDATE }, options);
    await ask();
    await sleep(320);
    expect(await ask()).toBe('1');
    expect(cache.stats()).toMatchObject({ hits: 1, directHits: 0 });
    await eventually(() => expect(runs()).toBe(2));
    await eventually(async () => {
      expect(await ask()).not.toBe('1');
      expect(cache.stats()).not.toMatchObject({ directHits: 0 });
    });
  });

  it('outlast a refresh that fails in the background, which is logged and tried again', async () => {
    const refresh: Handler = (_, run) => (run === 2 ? fail() : 'new');
    const { look, ask, client } = await withStaleAnswer(cached, REVALIDATE, refresh);
    await look();
    await eventually(() =>
      expect(client.logged(LEVEL.error)).toMatchObject([{ err: { message: 'The database is down' } }]),
    );
    expect(await look()).toBe('old STALE');
    await eventually(async () => expect(await ask()).toBe('new'));
  });

  it.each<[string, Handler, unknown]>([
    ['a refusal', () => abort(404), 404],
    ['a cookie', () => new HttpResponse('new').setCookie('a', 'b'), 'new MISS'],
    ['a stream', () => new HttpResponse(Readable.from(['new'])), 'new MISS'],
  ])('end when a refresh in the background gives %s', async (_, refresh, next) => {
    const { look, runs } = await withStaleAnswer(cached, REVALIDATE, refresh);
    expect(await look()).toBe('old STALE');
    await eventually(() => expect(runs()).toBe(2));
    expect(await look()).toBe(next);
  });

  it('do not cover an error that an exception handler makes a refusal, nor store what it makes a success', async () => {
    const statuses = [404, 200, 200];
    const options: AppOptions = {
      exceptionHandlers: [[Error, () => new HttpResponse('handled', { status: statuses.shift() })]],
    };
    const refused = await withStaleAnswer(cached, { staleIfError: 60 }, fail, options);
    expect(await refused.look()).toBe(404);
    const { ask, runs } = await withStaleAnswer(cached, { staleIfError: 60 }, fail, options);
    expect([await ask(), await ask(), runs()]).toEqual(['handled', 'handled', 3]);
  });

  it("have the middleware's headers and none of the failed handler's, also for HEAD and If-None-Match", async () => {
    const refresh: Handler = (ctx) => {
      ctx.setCookie('handler', '1');
      fail();
    };
    const middleware = [(ctx: Context) => ctx.setCookie('middleware', '1')];
    const { client } = await withStaleAnswer(cached, { staleIfError: 60 }, refresh, { middleware });
    const stale = { headers: { 'x-cache': 'STALE' }, cookies: [expect.stringContaining('middleware=1')] };
    const first = await client.get('/');
    expect(first).toMatchObject({ status: 200, ...stale });
    expect(await client.head('/')).toMatchObject({ status: 200, ...stale });
    const headers = { 'if-none-match': first.headers.etag };
    expect(await client.get('/', { headers })).toMatchObject({ status: 304, ...stale });
  });

  it('reach all who waited for one failing run', async () => {
    const release = deferred();
    let arrived = 0;
    const middleware = [() => void arrived++];
    const refresh = () => release.promise.then(fail);
    const { look, runs } = await withStaleAnswer(cached, { staleIfError: 60 }, refresh, { middleware });
    const answers = Promise.all(Array.from({ length: 8 }, look));
    await eventually(() => expect(arrived).toBe(9));
    release.resolve();
    expect([await answers, runs()]).toEqual([Array(8).fill('old STALE'), 2]);
  });

  const markPrivate = (body: unknown) => (String(body) === 'secret' ? 'private' : 'public');
  it.each<[string, AppOptions]>([
    [
      "middleware's after",
      {
        middleware: [
          { after: (_, response) => void response.setHeader('cache-control', markPrivate(response.content)) },
        ],
      },
    ],
    [
      "a plugin's hook",
      {
        plugins: [
          async (fastify) =>
            fastify.addHook('onSend', async (_, reply, body) => void reply.header('cache-control', markPrivate(body))),
        ],
      },
    ],
  ])('go to all but the request that refreshes, if %s has a say in storing', async (_, options) => {
    const release = deferred();
    const refresh = () => release.promise.then(() => 'secret');
    const { look, runs } = await withStaleAnswer(cached, REVALIDATE, refresh, options);
    const first = look();
    await eventually(() => expect(runs()).toBe(2));
    expect(await look()).toBe('old STALE');
    release.resolve();
    expect([await first, await look()]).toEqual(['secret MISS', 'secret MISS']);
  });

  it('are refreshed in the background behind our own sessions and authentication', async () => {
    const middleware = [
      new Sessions({ secret: randomBytes(32).toString('base64') }),
      new BearerAuth({ verify: (token) => token === 'a' }),
    ];
    const { ask } = await cached((_, run) => String(run), { ttl: 0.02, ...REVALIDATE }, { middleware });
    const signedIn = { authorization: 'Bearer a' };
    await ask(signedIn);
    await sleep(30);
    expect(await ask(signedIn)).toBe('1');
    await eventually(async () => expect(await ask(signedIn)).toBe('2'));
  });

  it('last for all of staleIfError, however late in the life of their stamp they were stored', async () => {
    const handler: Handler = (_, run) => (run > 2 ? fail() : String(run));
    const { ask } = await cached(handler, { ttl: 60, staleIfError: 600 });
    const started = Date.now();
    const now = jest.spyOn(Date, 'now');
    const answers = [];
    for (const seconds of [0, 650, 1300, 1320]) {
      now.mockReturnValue(started + seconds * 1000);
      answers.push(await ask());
    }
    now.mockRestore();
    expect(answers).toEqual(['1', '2', '2', expect.stringContaining('Internal Server Error')]);
  });

  it('are refreshed although middleware has used ctx.raw', async () => {
    const middleware = [{ skipOnStaticHit: true, before: (ctx: Context) => void ctx.raw }];
    const { look, runs } = await withStaleAnswer(cached, REVALIDATE, () => 'new', { middleware });
    await look();
    await eventually(() => expect(runs()).toBe(2));
    expect(await look()).toMatch(/^new (HIT|STALE)$/);
  });

  it("keep the request's services, signal and async context for the refresh, which a shutdown waits for", async () => {
    const release = deferred();
    const tenant = new AsyncLocalStorage<string>();
    const events: string[] = [];
    let runs = 0;
    @Injectable({ scope: 'request' })
    class Connection {
      constructor(readonly ctx: Context) {}
      onStop() {
        events.push('stopped');
      }
    }
    @Controller('', { middleware: [() => tenant.enterWith('a')] })
    class Routes {
      constructor(readonly connection: Connection) {}
      @Get() @Cache({ ttl: 0.02, ...REVALIDATE }) async get() {
        if (++runs === 1) return 'old';
        await release.promise;
        events.push(`tenant ${tenant.getStore()}, aborted ${this.connection.ctx.signal.aborted}`);
        return new HttpResponse('new', { background: () => events.push('background') });
      }
    }
    const client = await serve({ routes: [Routes] });
    await client.get('/');
    await sleep(30);
    expect((await client.get('/')).text).toBe('old');
    const closed = client.app.close().then(() => events.push('closed'));
    await sleep(30);
    release.resolve();
    await closed;
    expect(events).toEqual(['stopped', 'tenant a, aborted false', 'background', 'stopped', 'closed']);
  });
});
