import fc from 'fast-check';
import {
  Cached,
  Controller,
  Get,
  Include,
  Inject,
  Injectable,
  MemoryCache,
  RedisCache,
  ResponseCache,
} from 'flintwork';
import { decodeValue, encodeArguments, encodeValue } from '../../lib/cache/method/value-format';
import { serveApp, startError } from '../support/serve';
import { startRedis } from '../support/servers';
import { eventually, sleep } from '../support/waiting';
import { PATIENT } from './support';

let runs = 0;
beforeEach(() => (runs = 0));

@Injectable()
class Prices {
  @Cached() async count(..._args: unknown[]) {
    return sleep(1, ++runs);
  }
  @Cached({ ttl: 0.05 }) async brief(..._args: unknown[]) {
    return ++runs;
  }
  @Cached() async make() {
    return (runs++, result());
  }
}

let result: () => unknown;
const prices = async (cache?: ResponseCache) => (await serveApp({ providers: [Prices], cache })).app.resolve(Prices);

describe('@Cached', () => {
  it('keeps methods and arguments apart, and runs once for concurrent calls', async () => {
    class Filter {
      a = 1;
    }
    const service = await prices();
    const distinct = [
      [],
      [undefined],
      [null],
      [1],
      ['1'],
      [1n],
      [[1]],
      [1, 2],
      ['1,2'],
      [{ a: 1 }],
      [new Filter()],
      [new Date(1)],
      [NaN],
      [new Set([1])],
    ];
    const all = () => Promise.all(distinct.map((args) => service.count(...args)));
    const [first, second] = await Promise.all([all(), all()]);
    expect([new Set(first).size, second, await all()]).toEqual([distinct.length, first, first]);
    expect(await service.brief(1)).toBe(distinct.length + 1);
    expect(await service.count({ a: 1, b: 2 })).toBe(await service.count({ b: 2, a: 1 }));
  });

  it('gives on a hit what the miss gave, as a copy, also from another app through Redis', async () => {
    const { url } = await startRedis();
    const [one, two] = [
      await prices(new RedisCache({ url, ...PATIENT })),
      await prices(new RedisCache({ url, ...PATIENT })),
    ];
    result = () => ({
      at: new Date(5),
      big: 2n ** 70n,
      map: new Map([[1, new Set([undefined])]]),
      bytes: Buffer.of(255),
      link: new URL('http://a/'),
    });
    const miss = await one.make();
    expect([await two.make(), runs]).toEqual([miss, 1]);
    expect(await two.make()).not.toBe(await two.make());
    expect(((await two.make()) as { at: Date }).at).toBeInstanceOf(Date);
  });

  it('round-trips generated values, and keeps unequal arguments apart', () => {
    const values = fc.anything({
      withBigInt: true,
      withDate: true,
      withMap: true,
      withSet: true,
      withUnicodeString: true,
    });
    fc.assert(
      fc.property(values, values, (a, b) => {
        expect(decodeValue(encodeValue(a))).toEqual(a);
        if (encodeArguments([a]) === encodeArguments([b])) expect(a).toEqual(b);
      }),
      { seed: 11, numRuns: 300 },
    );
  });

  it('stores undefined, but no failure', async () => {
    const service = await prices();
    result = () => Promise.reject(new RangeError('no'));
    await expect(service.make()).rejects.toThrow(RangeError);
    result = () => undefined;
    expect([await service.make(), await service.make(), runs]).toEqual([undefined, undefined, 2]);
  });

  it('refuses a result or an argument that it could not keep whole', async () => {
    class Money {
      #cents = 1;
      shown = this.#cents > 0;
    }
    const service = await prices();
    result = () => [new Money()];
    await expect(service.make()).rejects.toThrow('Prices.make has @Cached, but its result holds an instance of Money');
    await expect(service.count(new Money())).rejects.toThrow('its arguments hold an instance of Money');
    await expect(service.count(() => 1)).rejects.toMatchObject({ code: 'FW_NOT_CACHEABLE' });
  });

  it('expires, and is invalidated by its name', async () => {
    const cache = new MemoryCache();
    const service = await prices(cache);
    await service.count(7, 'eur');
    await cache.invalidate({ key: 'Prices.count(7,"eur")' });
    expect(await service.count(7, 'eur')).toBe(2);
    await cache.invalidate({ pattern: 'Prices.count(*' });
    expect([await service.count(7, 'eur'), await service.brief()]).toEqual([3, 4]);
    await eventually(async () => expect(await service.brief()).toBe(5));
  });

  it('keeps apart two providers of one class, and uses the cache that it names', async () => {
    const cache = new MemoryCache();
    @Injectable()
    class Region {
      constructor(@Inject('name') readonly name: string) {}
      @Cached({ cache }) async get() {
        return this.name;
      }
    }
    @Controller()
    class Shows {
      constructor(readonly region: Region) {}
      @Get() get() {
        return this.region.get();
      }
    }
    const mount = (name: string) =>
      Include(name, { routes: [Shows], providers: [Region, { provide: 'name', useValue: name }] });
    const client = await serveApp({ routes: [mount('/north'), mount('/south')] });
    for (const path of ['/north', '/south', '/north']) expect((await client.get(path)).text).toBe(path);
    expect(cache.stats()).toMatchObject({ hits: 1, misses: 2 });
  });

  it('works on an instance made with new, and stops the start on a request-scoped service', async () => {
    const alone = new Prices();
    expect([await alone.count(), await alone.count(), await new Prices().count()]).toEqual([1, 1, 2]);
    expect((await startError({ providers: [{ provide: Prices, useClass: Prices, scope: 'request' }] })).code).toBe(
      'FW_SCOPE_LEAK',
    );
  });
});

it('refuses an argument whose base class has private fields', async () => {
  class Base {
    #id = 1;
    get id() {
      return this.#id;
    }
  }
  class Customer extends Base {
    kind = 'customer';
  }
  await expect(new Prices().count(new Customer())).rejects.toMatchObject({ code: 'FW_NOT_CACHEABLE' });
});

it('lets one of those who wait for a run that hangs start another', async () => {
  class Stuck {
    @Cached() async find() {
      return ++runs === 1 ? new Promise(() => undefined) : runs;
    }
  }
  jest.useFakeTimers();
  try {
    const service = new Stuck();
    void service.find();
    const waiting = Promise.all([service.find(), service.find()]);
    await jest.advanceTimersByTimeAsync(9_000);
    expect(runs).toBe(1);
    await jest.advanceTimersByTimeAsync(2_000);
    expect(await waiting).toEqual([2, 2]);
  } finally {
    jest.useRealTimers();
  }
});
