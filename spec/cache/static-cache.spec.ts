import { execFileSync } from 'node:child_process';
import {
  Cache,
  type Context,
  Controller,
  Ctx,
  Get,
  Include,
  Param,
  StaticCache,
  type StaticCacheOptions,
} from 'flintwork';
import { LEVEL, onBothEngines, serveApp } from '../support/serve';
import { eventually } from '../support/waiting';
import { cacheContract } from './contract';

function items(options?: StaticCacheOptions) {
  const cache = new StaticCache(options);
  let runs = 0;
  @Controller('/item')
  class Items {
    @Get('/:id') @Cache(cache) show(@Param('id') id: number) {
      return { id, run: ++runs };
    }
  }
  return { cache, routes: [Items] };
}

const needsKey = (ctx: Context) => ctx.request.headers.key === 'yes';
const key = { headers: { key: 'yes' } };

it('answers another process while the event loop is blocked', async () => {
  @Controller()
  class Health {
    @Get('/health') @Cache(StaticCache) check() {
      return { status: 'ok' };
    }
  }
  const client = await serveApp({ routes: [Health] });
  await client.get('/health');
  // This process runs no JavaScript until the child has ended.
  const script = `fetch('${client.url}/health').then(async (r) => console.log(r.headers.get('x-cache'), await r.text()))`;
  expect(execFileSync(process.execPath, ['-e', script], { timeout: 15_000 }).toString()).toBe('HIT {"status":"ok"}\n');
  expect(client.app.resolve(StaticCache).stats()).toMatchObject({ hits: 1, directHits: 1, misses: 1, entries: 1 });
});

onBothEngines('StaticCache', (serve) => {
  it('keeps an entry for each path and query, and answers HEAD and If-None-Match from it', async () => {
    const { cache, routes } = items();
    const client = await serve({ routes, responseHeaders: { 'x-level': 'kept' } });
    const miss = await client.get('/item/1');
    for (const path of ['/item/2', '/item/1?a=1']) expect((await client.get(path)).headers['x-cache']).toBe('MISS');
    const hit = await client.get('/item/1');
    expect([miss.headers['x-cache'], hit.text, (await client.get('/item/2')).json()]).toEqual([
      'MISS',
      miss.text,
      { id: 2, run: 2 },
    ]);
    expect(hit.headers).toEqual({
      ...miss.headers,
      'x-cache': 'HIT',
      age: expect.stringMatching(/^\d+$/),
      date: expect.stringMatching(/GMT$/),
    });
    expect((await client.head('/item/1')).headers).toMatchObject({
      'x-cache': 'HIT',
      'content-length': '16',
      'x-level': 'kept',
    });
    expect(await client.get('/item/1', { headers: { 'if-none-match': `"x", W/${miss.headers.etag}` } })).toMatchObject({
      status: 304,
      text: '',
    });
    expect(cache.stats()).toMatchObject({ directHits: 4, hits: 4, misses: 3 });
  });

  it.each<[string, object, string]>([
    ['a permission', { permissions: [needsKey] }, 'needsKey'],
    [
      'middleware',
      { middleware: [(ctx) => (needsKey(ctx) ? undefined : new Response(null, { status: 403 }))] },
      'a function',
    ],
    [
      "a plugin's hook",
      {
        plugins: [
          async (f) => f.addHook('preHandler', async (request, reply) => request.headers.key || reply.code(403).send()),
        ],
      },
      "a plugin's preHandler hook",
    ],
    [
      'a hook that a plugin adds to each route',
      {
        plugins: [
          async (f) =>
            f.addHook(
              'onRoute',
              (route) => (route.onRequest = [async (request, reply) => request.headers.key || reply.code(403).send()]),
            ),
        ],
      },
      "a plugin's onRequest hook",
    ],
  ])('still refuses a stranger when warmed behind %s, and says so at start', async (_, guard, name) => {
    const { cache, routes } = items();
    const client = await serve({ routes, ...guard });
    await client.get('/item/1', key);
    expect((await client.get('/item/1', key)).headers['x-cache']).toBe('HIT');
    expect((await client.get('/item/1')).status).toBe(403);
    expect((await client.head('/item/1')).status).toBe(403);
    expect(cache.stats().directHits).toBe(0);
    expect(client.logged(LEVEL.info).filter(({ msg }) => msg.includes(`GET /item/:id (${name})`))).toHaveLength(1);
  });

  it('keeps an open and a guarded mount of one controller apart', async () => {
    const { routes } = items();
    const client = await serve({
      routes: [Include('/open', { routes }), Include('/shut', { routes, permissions: [needsKey] })],
    });
    await client.get('/open/item/1');
    await client.get('/shut/item/1', key);
    expect((await client.get('/shut/item/1')).status).toBe(403);
  });

  it('lets hits pass the guards with public: true', async () => {
    const { routes } = items({ public: true });
    const client = await serve({ routes, permissions: [(ctx) => 'authorization' in ctx.request.headers] });
    expect((await client.get('/item/1')).status).toBe(403);
    await client.get('/item/1', { headers: { authorization: 'Bearer a' } });
    expect((await client.get('/item/1')).json()).toEqual({ id: 1, run: 1 });
  });

  it("does not publish the caller's own answer with public: true", async () => {
    @Controller()
    class Me {
      @Get() @Cache(new StaticCache({ public: true })) me(@Ctx() ctx: Context) {
        return ctx.user.displayName || 'nobody';
      }
    }
    const signIn = (ctx: Context) =>
      void (needsKey(ctx) && (ctx.user = { isAuthenticated: true, displayName: 'owner' }));
    const client = await serve({ routes: [Me], middleware: [signIn] });
    expect([(await client.get('/', key)).text, (await client.get('/')).text]).toEqual(['owner', 'nobody']);
  });

  it('takes neither an observer nor middleware that excludes the route for a guard', async () => {
    const { cache, routes } = items();
    const observer = { skipOnStaticHit: true, before: jest.fn() };
    const logging = async (fastify) => fastify.addHook('onResponse', async () => {});
    const client = await serve({
      routes,
      plugins: [logging],
      middleware: [observer, { appliesTo: () => false, before() {} }],
    });
    for (let round = 0; round < 3; round++) await client.get('/item/1');
    expect([observer.before.mock.calls.length, cache.stats().directHits]).toEqual([1, 2]);
  });

  it('expires entries', async () => {
    const client = await serve({ routes: items({ ttl: 0.05 }).routes });
    await client.get('/item/1');
    await eventually(async () => expect((await client.get('/item/1')).json()).toEqual({ id: 1, run: 2 }));
  });

  it('stays within maxBytes under endless queries, and keeps what is in use', async () => {
    const { cache, routes } = items({ maxBytes: 20_000 });
    const client = await serve({ routes });
    for (let query = 0; query < 100; query++) {
      await client.get('/item/1');
      await client.get(`/item/2?q=${query}`);
    }
    expect(cache.stats().bytes).toBeLessThanOrEqual(20_000);
    expect((await client.get('/item/1')).json()).toEqual({ id: 1, run: 1 });
    expect((await client.get('/item/2?q=0')).headers['x-cache']).toBe('MISS');
  });

  it('keeps two apps apart, and invalidates in both', async () => {
    const { cache, routes } = items();
    const clients = [await serve({ routes }), await serve({ routes })];
    const runs = async () => [(await clients[0].get('/item/1')).json(), (await clients[1].get('/item/1')).json()];
    expect(await runs()).toMatchObject([{ run: 1 }, { run: 2 }]);
    await cache.invalidate({ key: 'GET:/item/1' });
    expect(await runs()).toMatchObject([{ run: 3 }, { run: 4 }]);
  });
});

onBothEngines('StaticCache keeps the contract', (serve) => cacheContract(serve, (policy) => new StaticCache(policy)));
