import { IsInt } from 'class-validator';
import { Cache, Cached, Controller, Get, Include, Injectable, MemoryCache, Post, ResponseCache } from 'flintwork';
import { LEVEL, onBothEngines } from '../support/serve';
import { mapBackend, PATIENT } from './support';

@Injectable()
class Prices {
  calls = 0;
  @Cached({ tags: ['prices'] }) async read() {
    return ++this.calls;
  }
}

@Controller()
class Shop {
  constructor(
    readonly cache: ResponseCache,
    readonly prices: Prices,
  ) {}
  @Get('/') @Cache({ tags: ['prices'] }) async show() {
    return [await this.prices.read()];
  }
  @Post('/') async change() {
    await this.cache.invalidate({ tags: ['prices'] });
  }
}

class Settings {
  @IsInt() cacheTtl = 77;
}

const providing = (useValue: unknown) => [{ provide: ResponseCache, useValue }];

onBothEngines('a ResponseCache provider', (serve) => {
  it('made from the settings is the cache of routes and methods', async () => {
    const backend = mapBackend();
    const useFactory = async ({ cacheTtl }: Settings) => new ResponseCache(backend, { ttl: cacheTtl, ...PATIENT });
    const providers = [{ provide: ResponseCache, useFactory, inject: [Settings] }];
    const client = await serve({ routes: [Shop], settings: Settings, providers });
    const ask = () => client.get('/').then((response) => [response.headers['x-cache'], response.text]);
    expect([await ask(), await ask()]).toEqual([
      ['MISS', '[1]'],
      ['HIT', '[1]'],
    ]);
    expect(backend.values.size).toBeGreaterThan(0);
    await client.post('/');
    expect(await ask()).toEqual(['MISS', '[2]']);
    expect(client.logged(LEVEL.warn)).toEqual([]);
  });

  it('holds for its level alone', async () => {
    const [outer, inner] = [new MemoryCache(), new MemoryCache()];
    const routes = [Shop, Include('/inner', { routes: [Shop], providers: providing(inner) })];
    const client = await serve({ routes, cache: outer });
    for (const path of ['/', '/inner', '/inner']) await client.get(path);
    expect(inner.stats()).toMatchObject({ hits: 1, misses: 1 });
  });

  it("of a test replaces the app's cache, which is never connected", async () => {
    const connect = jest.fn();
    const cache = new MemoryCache();
    class RealCache extends ResponseCache {}
    const real = new RealCache({ ...mapBackend(), connect });
    const client = await serve({ routes: [Shop], cache: real }, { providers: providing(cache) });
    await client.get('/');
    expect([cache.stats().misses > 0, connect.mock.calls]).toEqual([true, []]);
  });

  it('of a test may be a stand-in that is no cache', async () => {
    const client = await serve({ routes: [Shop] }, { providers: providing({ invalidate: jest.fn() }) });
    await client.get('/');
    expect((await client.get('/')).headers['x-cache']).toBe('HIT');
  });

  it('gives way to the cache option beside it, with a warning', async () => {
    const cache = new MemoryCache();
    const client = await serve({ routes: [Shop], cache, providers: providing(new MemoryCache()) });
    await client.get('/');
    expect(cache.stats().misses).toBeGreaterThan(0);
    expect(client.logged(LEVEL.warn)).toMatchObject([{ msg: expect.stringContaining('cache option comes first') }]);
  });
});
