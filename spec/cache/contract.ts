import { Readable } from 'node:stream';
import {
  abort,
  type AppOptions,
  type BaseCache,
  Cache,
  type CachePolicy,
  Context,
  Controller,
  Cookie,
  Ctx,
  Get,
  Header,
  HttpResponse,
  Injectable,
} from 'flintwork';
import { LEVEL, type Serve } from '../support/serve';
import { deferred, eventually, sleep } from '../support/waiting';
import { staleContract } from './stale-contract';
import { tagsContract } from './tags-contract';

export type Handler = (ctx: Context, run: number) => unknown;
export type MakeCache = (policy?: CachePolicy) => BaseCache;
export type ServeCached = ReturnType<typeof cachedApps>;

/** Gives a function that serves a handler at every path, on a new cache. */
export function cachedApps(serve: Serve, makeCache: MakeCache) {
  return async (handler: Handler, policy?: CachePolicy, options?: AppOptions) => {
    const cache = makeCache(policy);
    let runs = 0;
    @Controller()
    class Routes {
      @Get('/*rest') @Cache(cache) get(@Ctx() ctx: Context) {
        return handler(ctx, ++runs);
      }
    }
    const client = await serve({ routes: [Routes], ...options });
    const ask = async (headers = {}, path = '/') => (await client.get(path, { headers })).text;
    return { cache, client, ask, runs: () => runs };
  };
}

/** What every cache does, whatever keeps its bytes. */
export function cacheContract(serve: Serve, makeCache: MakeCache, { patterns = true } = {}) {
  const cached = cachedApps(serve, makeCache);
  tagsContract(cached, serve, makeCache);
  staleContract(cached);

  const count: Handler = (_, run) => String(run);
  const signIn = (ctx: Context) => {
    const name = ctx.request.cookies.session;
    if (name) ctx.user = { isAuthenticated: true, displayName: 'Same Name', id: name };
  };

  it('returns status, headers and bytes unchanged, with an ETag and an Age', async () => {
    const body = Buffer.from(Array.from({ length: 70_000 }, (_, index) => index % 256));
    const headers = { 'x-latin': 'é', link: ['<a>', '<b>'] };
    const { client, cache } = await cached(
      (ctx) => (ctx.setHeader('x-own', '1'), new HttpResponse(body, { status: 203, headers })),
    );
    const [miss, hit] = [await client.get('/'), await client.get('/')];
    expect([hit.status, hit.bytes.equals(body), miss.headers['x-cache']]).toEqual([203, true, 'MISS']);
    expect(hit.headers).toEqual({
      ...miss.headers,
      'x-cache': 'HIT',
      age: expect.stringMatching(/^\d+$/),
      date: expect.any(String),
    });
    expect(hit.headers).toMatchObject({ 'x-own': '1', link: '<a>, <b>' });
    expect((await client.get('/', { headers: { 'if-none-match': hit.headers.etag } })).status).toBe(304);
    expect((await client.head('/')).headers).toMatchObject({ 'x-cache': 'HIT', 'content-length': '70000' });
    expect(cache.stats()).toMatchObject({ hits: 3, misses: 1, errors: 0 });
  });

  it('stores an empty answer', async () => {
    const { client } = await cached(() => undefined);
    await client.get('/');
    expect(await client.get('/')).toMatchObject({ status: 204, headers: { 'x-cache': 'HIT' } });
  });

  it.each<[string, Handler]>([
    ['an error', () => abort(404)],
    ['an error status', () => new HttpResponse('x', { status: 500 })],
    ['a redirect', () => new HttpResponse('x', { status: 302 })],
    ['a part', () => new HttpResponse('x', { status: 206 })],
    ['a cookie on the response', () => new HttpResponse('x').setCookie('a', 'b')],
    ['a cookie through ctx', (ctx) => ctx.setCookie('a', 'b')],
    ['no-store', () => new HttpResponse('x', { headers: { 'cache-control': 'max-age=1, No-Store' } })],
    ['private', (ctx) => ctx.setHeader('cache-control', 'private')],
    ['Vary: *', () => new HttpResponse('x', { headers: { vary: '*' } })],
    ['a stream', () => Readable.from(['x'])],
    ['a body over maxSize', () => 'é'.repeat(51)],
  ])('never stores %s', async (_, handler) => {
    const { ask, runs } = await cached(handler, { maxSize: 100 });
    await ask();
    await ask();
    expect(runs()).toBe(2);
  });

  it.each<[string, Handler]>([
    ['cookies', (ctx) => ctx.request.cookies.session],
    ['cookies', (ctx) => ctx.request.headers.cookie.slice(-1)],
    ['all headers', (ctx) => ({ ...ctx.request.headers }).cookie.slice(-1)],
    ['ctx.raw', (ctx) => ctx.raw.request.headers.cookie.slice(-1)],
    ['ctx.state', (ctx) => ctx.state.session],
  ])('does not store the answer of a handler that reads %s, and says why once', async (what, handler) => {
    const { ask, client } = await cached(
      handler,
      {},
      { middleware: [(ctx) => void (ctx.state.session = ctx.request.cookies.session)] },
    );
    expect([await ask({ cookie: 'session=a' }), await ask({ cookie: 'session=b' })]).toEqual(['a', 'b']);
    expect(client.logged(LEVEL.warn)).toMatchObject([{ msg: expect.stringContaining(`reads ${what}`) }]);
  });

  it('does not store what came from a service that middleware filled', async () => {
    @Injectable({ scope: 'request' })
    class Tenant {
      name: string;
      before(ctx: Context) {
        this.name = ctx.request.cookies.tenant;
      }
    }
    @Controller('', { middleware: [Tenant] })
    class Routes {
      constructor(readonly tenant: Tenant) {}
      @Get() @Cache(makeCache()) get() {
        return this.tenant.name;
      }
    }
    const client = await serve({ routes: [Routes] });
    for (const name of ['a', 'b'])
      expect((await client.get('/', { headers: { cookie: `tenant=${name}` } })).text).toBe(name);
  });

  it.each<[string, string, Handler, CachePolicy?, AppOptions?]>([
    ['Authorization', 'authorization', count],
    ['varyHeaders', 'x-v', count, { varyHeaders: ['X-V'] }],
    ['Vary', 'x-v', (_, run) => new HttpResponse(String(run), { headers: { vary: 'X-V' } })],
    ['a header read through ctx', 'x-v', (ctx, run) => (void ctx.request.headers['x-v'], String(run))],
    ['the signed-in user', 'cookie', (ctx, run) => (void ctx.user, String(run)), {}, { middleware: [signIn] }],
    ['ctx.auth', 'x-v', count, {}, { middleware: [(ctx) => void (ctx.auth = { key: ctx.request.headers['x-v'] })] }],
  ])('keeps variants by %s, and invalidates them together', async (_, name, handler, policy = {}, options = {}) => {
    const { ask, cache } = await cached(handler, policy, options);
    const all = async () => [await ask({ [name]: 'session=a' }), await ask({ [name]: 'session=b' }), await ask()];
    expect([await all(), await all()]).toEqual([
      ['1', '2', '3'],
      ['1', '2', '3'],
    ]);
    await cache.invalidate({ key: 'GET:/' });
    expect(await all()).toEqual(['4', '5', '6']);
  });

  it('keeps variants by the headers and cookies that a handler declares', async () => {
    @Controller()
    class Routes {
      @Get()
      @Cache(makeCache())
      get(@Header('x-lang', { default: '-' }) lang: string, @Cookie('theme', { default: '-' }) theme: string) {
        return lang + theme;
      }
    }
    const client = await serve({ routes: [Routes] });
    const asks = [{ 'x-lang': 'a' }, { cookie: 'theme=b' }, {}, { 'x-lang': 'a' }, { cookie: 'other=1; theme=b' }];
    const answers = [];
    for (const headers of asks)
      answers.push(await client.get('/', { headers }).then(({ text, headers }) => `${text} ${headers['x-cache']}`));
    expect(answers).toEqual(['a- MISS', '-b MISS', '-- MISS', 'a- HIT', '-b HIT']);
  });

  it('gives every caller one answer with shared, and one for each key with a key function', async () => {
    const readsCookies: Handler = (ctx, run) => (void ctx.request.cookies, String(run));
    const shared = await cached(readsCookies, { shared: true }, { middleware: [signIn] });
    expect([await shared.ask({ cookie: 'session=a' }), await shared.ask({ authorization: 'b' })]).toEqual(['1', '1']);

    const { ask, cache } = await cached(readsCookies, { key: (ctx) => `team:${ctx.request.cookies.team}` });
    expect([
      await ask({ cookie: 'team=a' }),
      await ask({ cookie: 'team=b' }),
      await ask({ cookie: 'team=a; x=1' }, '/?x'),
    ]).toEqual(['1', '2', '1']);
    await cache.invalidate({ key: 'team:a' });
    expect([await ask({ cookie: 'team=a' }), await ask({ cookie: 'team=b' })]).toEqual(['3', '2']);
  });

  it("looks up after the guards, and computes middleware's headers for each request", async () => {
    let requests = 0;
    const stamp = {
      before: (ctx: Context) => ctx.setCookie('visit', String(++requests)),
      after: (_ctx, response) => void response.setHeader('x-request', requests),
    };
    const { client } = await cached(
      count,
      {},
      { middleware: [stamp], permissions: [(ctx) => !ctx.request.headers.stranger] },
    );
    await client.get('/');
    expect(await client.get('/')).toMatchObject({
      text: '1',
      headers: { 'x-request': '2' },
      cookies: [expect.stringContaining('visit=2')],
    });
    expect((await client.get('/', { headers: { stranger: '1' } })).status).toBe(403);
  });

  it('drops every spelling of a key, and no other key', async () => {
    const { ask, cache } = await cached(count);
    const all = async () => [
      await ask({}, '/é/1'),
      await ask({}, '/é/1/'),
      await ask({}, '/é/%31'),
      await ask({}, '/é/10'),
    ];
    await all();
    await cache.invalidate({ key: 'GET:/é/1' });
    expect(await all()).toEqual(['5', '6', '7', '4']);
    expect([await ask({}, '/a%40b%3Ac'), await ask({}, '/a%2Fb')]).toEqual(['8', '9']);
    await cache.invalidate({ key: 'GET:/a@b:c' });
    await cache.invalidate({ key: 'GET:/a/b' });
    expect([await ask({}, '/a%40b%3Ac'), await ask({}, '/a%2Fb')]).toEqual(['10', '9']);
    await expect(cache.invalidate({} as never)).rejects.toThrow('invalidate takes');
  });

  if (patterns) {
    it('drops the keys that match a pattern, in which only * is special', async () => {
      const { ask, cache } = await cached(count);
      const all = async () => [
        await ask({}, '/tasks?a[0]=1'),
        await ask({}, '/tasks/1'),
        await ask({}, '/tasksXa0=1'),
        await ask({}, '/x/tasks'),
      ];
      await all();
      await cache.invalidate({ pattern: 'GET:/tasks?a[0]*' });
      expect(await all()).toEqual(['5', '2', '3', '4']);
      await cache.invalidate({ pattern: 'GET:/tasks*1' });
      expect(await all()).toEqual(['6', '7', '8', '4']);
    });
  }

  it.each([{ key: 'GET:/' }, { pattern: 'GET:*' }])(
    'serves nothing stale from a handler that ran across invalidate(%j)',
    async (target) => {
      const release = deferred();
      const { ask, cache, runs } = await cached((_, run) =>
        run === 1 ? release.promise.then(() => 'stale') : 'fresh',
      );
      const slow = ask();
      await eventually(() => expect(runs()).toBe(1));
      await cache.invalidate(target);
      expect(await ask()).toBe('fresh');
      release.resolve();
      await slow;
      expect(await ask()).toBe('fresh');
    },
  );

  async function concurrently(handler: Handler, headersOf = (_index: number) => ({})) {
    const release = deferred();
    let arrived = 0;
    const middleware = [{ skipOnStaticHit: true, before: () => void arrived++ }];
    const { ask, runs } = await cached((ctx, run) => release.promise.then(() => handler(ctx, run)), {}, { middleware });
    const answers = Promise.all(Array.from({ length: 8 }, (_, index) => ask(headersOf(index))));
    await eventually(() => expect(arrived).toBe(8));
    await sleep(20);
    release.resolve();
    return { answers: await answers, runs: runs() };
  }

  it('runs the handler once for concurrent misses', async () => {
    expect(await concurrently(count)).toEqual({ answers: Array(8).fill('1'), runs: 1 });
  });

  it('shares with those who waited neither a private answer, an error, nor another variant', async () => {
    const personal = await concurrently((ctx, run) => (ctx.setCookie('a', 'b'), String(run)));
    expect(new Set(personal.answers).size).toBe(8);
    const failed = await concurrently((_, run) => (run === 1 ? abort(500, 'failed') : 'fine'));
    expect(failed.answers.filter((text) => text === 'fine')).toHaveLength(7);
    const varied = await concurrently(
      // The second variant's run must last until its other requests have heard from the backend, or none waits for it.
      (ctx, run) => sleep(run === 1 ? 0 : 200, ctx.request.headers['x-v']),
      (index) => ({ 'x-v': String(index % 2) }),
    );
    expect(varied).toEqual({ answers: ['0', '1', '0', '1', '0', '1', '0', '1'], runs: 2 });
  });

  it('takes a long URL, and a TTL of any length', async () => {
    const { ask } = await cached(count, { ttl: 400 * 86_400 });
    const long = `/?q=${'x'.repeat(8000)}`;
    expect([await ask({}, `${long}a`), await ask({}, `${long}b`), await ask({}, `${long}a`)]).toEqual(['1', '2', '1']);
    const brief = await cached(count, { ttl: 0.05 });
    await brief.ask();
    await sleep(80);
    expect(await brief.ask()).toBe('2');
  });
}
