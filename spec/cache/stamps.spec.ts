import { abort, Cache, Cached, Controller, Get, Injectable, Param, RedisCache, ResponseCache } from 'flintwork';
import { onBothEngines } from '../support/serve';
import { askRedis, startRedis } from '../support/servers';
import { cachedApps } from './contract';
import { mapBackend, PATIENT } from './support';

const IDS = Array.from({ length: 40 }, (_, index) => index);

onBothEngines('A route that calls a @Cached method', (serve) => {
  async function start(cache: ResponseCache) {
    const source = { version: 'old' };
    @Injectable()
    class Prices {
      @Cached({ tags: (id: string) => [`price ${id}`] }) async of(_id: string) {
        return source.version;
      }
    }
    @Controller()
    class Pages {
      constructor(readonly prices: Prices) {}
      @Get('/:id') @Cache({ tags: (ctx) => [`page ${ctx.request.params.id}`] }) show(@Param('id') id: string) {
        return this.prices.of(id);
      }
    }
    const client = await serve({ routes: [Pages], cache, logger: false });
    const readAll = async () => new Set(await Promise.all(IDS.map(async (id) => (await client.get(`/${id}`)).text)));
    await readAll();
    source.version = 'new';
    return readAll;
  }

  it('keeps nothing old after a pattern is invalidated under traffic, among 50,000 other keys', async () => {
    const redis = await startRedis();
    await askRedis(redis.port, 'EVAL', "for i = 1, 50000 do redis.call('SET', 'other:' .. i, 1) end", 0);
    const cache = new RedisCache({ url: redis.url, ...PATIENT });
    const readAll = await start(cache);
    let isDone = false;
    const invalidation = cache.invalidate({ pattern: '*' }).finally(() => (isDone = true));
    for (let rounds = 0; !isDone && rounds < 1000; rounds++) await readAll();
    await invalidation;
    expect(await readAll()).toEqual(new Set(['new']));
  });

  it.each(['alone', 'beside another invalidation'])('keeps nothing old after many tags are, %s', async (how) => {
    const backend = mapBackend();
    const cache = new ResponseCache(backend, PATIENT);
    const readAll = await start(cache);
    // The traffic comes just when the pages are gone and the prices are not.
    const remove = backend.delete;
    let traffic: Promise<unknown>;
    backend.delete = async (key) => {
      if (key.includes('price')) await (traffic ??= beginTraffic());
      return remove(key);
    };
    const beginTraffic = async () => {
      if (how !== 'alone') await cache.invalidate({ tags: ['a', 'b'] });
      return readAll();
    };
    await cache.invalidate({ tags: ['page', 'price'].flatMap((kind) => IDS.map((id) => `${kind} ${id}`)) });
    expect([await traffic, await readAll()]).toEqual([new Set(['old']), new Set(['new'])]);
  });
});

onBothEngines('A miss in Redis', (serve) => {
  async function start() {
    const redis = await startRedis();
    const tags = (ctx) => [ctx.request.path];
    const cached = cachedApps(serve, (policy) => new RedisCache({ url: redis.url, ...PATIENT, ...policy }));
    const app = await cached((ctx) => (ctx.request.path === '/found' ? 'found' : abort(404)), {
      staleIfError: 86_400,
      tags,
    });
    const ttlsOf = async (pattern: string) =>
      Promise.all(
        ((await askRedis(redis.port, 'KEYS', pattern)) as string[]).map((key) => askRedis(redis.port, 'TTL', key)),
      );
    return { ...app, redis, ttlsOf: ttlsOf as (pattern: string) => Promise<number[]> };
  }

  it('leaves nothing that lasts, unless it stores something', async () => {
    const { ask, ttlsOf } = await start();
    for (const path of ['/a', '/b', '/found']) await ask({}, path);
    expect((await ttlsOf('*:/[ab]')).map((ttl) => ttl > 0 && ttl <= 120)).toEqual([true, true, true, true]);
    expect((await ttlsOf('*:/found')).map((ttl) => ttl > 86_400)).toEqual([true, true]);
  });

  it('stores for the whole time where an ACL forbids EXPIRE', async () => {
    const { ask, ttlsOf, redis, cache, runs } = await start();
    await askRedis(redis.port, 'ACL', 'SETUSER', 'default', '-expire');
    await ask({}, '/found');
    await cache.invalidate({ key: 'GET:/found' });
    expect([await ask({}, '/found'), await ask({}, '/found'), runs()]).toEqual(['found', 'found', 2]);
    expect((await ttlsOf('*key:GET:/found'))[0]).toBeGreaterThan(86_400);
  });
});
