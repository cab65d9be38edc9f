import { crc32 } from 'node:zlib';
import fc from 'fast-check';
import {
  Cache,
  ChildApp,
  Controller,
  Get,
  Include,
  MemcachedCache,
  MemoryCache,
  RedisCache,
  ResponseCache,
} from 'flintwork';
import { decodeRecord, encodeRecord } from '../../lib/cache/storage/record-format';
import { LEVEL, serveApp } from '../support/serve';
import { eventually, sleep } from '../support/waiting';
import { mapBackend, PATIENT, serveItems } from './support';

describe('a stored record', () => {
  const meta = { expiresAt: 4_000_000_000_000 };
  const record = encodeRecord('k', { meta, body: Buffer.from('body') });

  it('of version 1 is read', () => {
    const checked = Buffer.from('\0\0\0\x1b{"expiresAt":4000000000000}body', 'latin1');
    const sum = Buffer.alloc(4);
    sum.writeUInt32BE(crc32(Buffer.concat([Buffer.from('k'), checked])));
    expect(decodeRecord('k', Buffer.concat([Buffer.from('FWC\x01'), sum, checked]))).toEqual({
      meta,
      body: Buffer.from('body'),
    });
  });

  it('is a miss with any bit changed, any end cut off, or under another key', () => {
    for (let bit = 0; bit < record.length * 8; bit++) {
      const damaged = Buffer.from(record);
      damaged[bit >> 3] ^= 1 << (bit & 7);
      expect([decodeRecord('k', damaged), decodeRecord('k', record.subarray(0, bit >> 3))]).toEqual([
        undefined,
        undefined,
      ]);
    }
    expect(decodeRecord('other', record)).toBeUndefined();
    fc.assert(
      fc.property(fc.anything({ withTypedArray: true }), (value) => decodeRecord('k', value) === undefined),
      { seed: 1 },
    );
  });
});

describe('a ResponseCache', () => {
  it.each(['entry:', 'key:', 'generation'])(
    'takes foreign bytes under %s for a miss, and repairs them',
    async (start) => {
      const backend = mapBackend();
      const client = await serveItems(new ResponseCache(backend, PATIENT));
      await client.ask();
      backend.values.set(
        [...backend.values.keys()].find((key) => key.startsWith(start)),
        Buffer.from('{"written":"by another program"}'),
      );
      expect([await client.ask(), await client.ask()]).toEqual(['MISS', 'HIT']);
    },
  );

  it('gives a backend whole seconds, and no credentials', async () => {
    const backend = mapBackend();
    const set = jest.spyOn(backend, 'set');
    const client = await serveItems(new ResponseCache(backend, { ttl: 0.001, ...PATIENT }));
    await client.get('/a', { headers: { authorization: 'hunter2' } });
    expect(set.mock.calls.map(([, , ttl]) => Number.isInteger(ttl) && ttl >= 1)).toEqual([true, true, true]);
    expect(set.mock.calls.join()).not.toContain('hunter2');
  });

  it('drops everything for a pattern that its backend cannot match, and warns', async () => {
    const cache = new ResponseCache(mapBackend(), PATIENT);
    const client = await serveItems(cache);
    await client.ask();
    await cache.invalidate({ pattern: 'GET:/other*' });
    expect(await client.ask()).toBe('MISS');
    expect(client.logged(LEVEL.warn)).toMatchObject([
      { msg: expect.stringContaining('a pattern drops all of its entries') },
    ]);
  });

  it('is connected once and closed once, however many routes and apps use it', async () => {
    const backend = { ...mapBackend(), connect: jest.fn(), close: jest.fn() };
    const cache = new ResponseCache(backend, PATIENT);
    const [one, two] = [await serveItems(cache), await serveItems(cache)];
    await one.ask();
    await one.close();
    expect([await two.ask(), backend.connect.mock.calls.length, backend.close.mock.calls.length]).toEqual([
      'HIT',
      1,
      0,
    ]);
    await two.close();
    expect(backend.close).toHaveBeenCalledTimes(1);
  });

  it.each([
    ['throws', () => JSON.parse('{'), ['get', 'set', 'connect']],
    ['rejects', () => Promise.reject(new Error('no')), ['get', 'set', 'connect']],
    ['never answers', () => new Promise(() => {}), ['get', 'set']],
  ])('answers without a backend that %s, says so once, and resumes', async (_, fault, methods) => {
    for (const method of methods) {
      const backend = { ...mapBackend(), connect() {} };
      const spy = jest.spyOn(backend, method as 'get').mockImplementation(fault as never);
      const cache = new ResponseCache(backend, { timeoutMs: 50 });
      const client = await serveItems(cache);
      await client.ask();
      await eventually(() => expect(client.logged(LEVEL.warn)).toHaveLength(1));
      const calls = spy.mock.calls.length;
      for (let round = 0; round < 10; round++) expect(await client.ask()).toBe('MISS');
      expect(spy.mock.calls.slice(calls).filter(([key]) => key !== undefined && key !== 'probe')).toEqual([]);
      spy.mockRestore();
      await eventually(async () => expect(await client.ask()).toBe('HIT'));
      expect([client.logged(LEVEL.warn).length, cache.stats().errors > 0]).toEqual([1, true]);
    }
  });

  it('gives a request one deadline for all of its waits on a slow backend', async () => {
    const backend = mapBackend();
    const { get } = backend;
    const set = jest.spyOn(backend, 'set');
    let reads = 0;
    backend.get = (key) => sleep(300).then(() => (reads++, get(key)));
    await (await serveItems(new ResponseCache(backend, { timeoutMs: 400 }))).ask();
    // The look-up is three reads. Those for the claim would have ended after the deadline.
    expect([reads, set.mock.calls.length]).toEqual([3, 0]);
  });

  it('does not blame the backend for a blocked event loop', async () => {
    const backend = mapBackend();
    const { get } = backend;
    backend.get = (key) => new Promise((resolve) => setImmediate(() => resolve(get(key))));
    const cache = new ResponseCache(backend, { timeoutMs: 1 });
    const client = await serveItems(cache);
    const block = setInterval(() => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5), 0);
    await client.ask().finally(() => clearInterval(block));
    expect(cache.stats().errors).toBe(0);
  });

  it("is by default a MemoryCache of the app's own, which is injectable, unless a child app has another", async () => {
    @Controller()
    @Cache({ ttl: 5 })
    class Counted {
      constructor(readonly cache: ResponseCache) {}
      @Get() get() {
        return this.cache.stats().misses;
      }
    }
    const childCache = new MemoryCache();
    const routes = [Counted, Include('/child', { app: new ChildApp({ routes: [Counted], cache: childCache }) })];
    const [one, two] = [await serveApp({ routes }), await serveApp({ routes: [Counted] })];
    for (const path of ['/', '/', '/child']) await one.get(path);
    expect((await two.get('/')).headers['x-cache']).toBe('MISS');
    expect([one.app.resolve(MemoryCache).stats(), childCache.stats()]).toEqual([
      { hits: 1, misses: 1, errors: 0 },
      { hits: 0, misses: 1, errors: 0 },
    ]);
  });

  it('in memory stays within maxBytes', async () => {
    const client = await serveItems(new MemoryCache({ maxBytes: 50_000 }), 10_000);
    for (const id of 'abcdef') await client.ask(id);
    expect([await client.ask('f'), await client.ask('a')]).toEqual(['HIT', 'MISS']);
  });

  it.each<[() => unknown, string]>([
    [() => new MemoryCache({ ttl: 0 }), 'ttl is 0'],
    [() => new MemoryCache({ ttl: '5' as never }), "ttl is '5'"],
    [() => new MemoryCache({ maxBytes: -1 }), 'maxBytes'],
    [() => new MemoryCache({ varyHeaders: 'accept' as never }), 'list of header names'],
    [() => new MemoryCache({ expires: 5 } as never), "no option 'expires'"],
    [() => new RedisCache({ url: undefined }), 'exactly one of url and client'],
    [() => new RedisCache({ url: 'http://user:hunter2@host' }), /^(?!.*hunter2).*redis:\/\//],
    [() => new RedisCache({ url: 'redis://host', timeoutMs: NaN }), 'timeoutMs'],
    [() => new MemcachedCache({ host: 'host:11211' }), 'host must be a name or an address alone'],
    [() => new MemcachedCache({ poolSize: 0 }), 'poolSize'],
    [() => new ResponseCache({ get() {} } as never), 'get(), set() and delete()'],
    [() => Cache(MemoryCache as never), 'a cache made with new'],
  ] as never)('refuses a bad option (%#)', (make, message) => {
    expect(make).toThrow(message);
  });
});
