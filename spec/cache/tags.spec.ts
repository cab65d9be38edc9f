import { Cache, Cached, MemoryCache, ResponseCache, StaticCache } from 'flintwork';
import { TagIndex } from '../../lib/cache/static/tag-index';
import { MemoryStore } from '../../lib/engine/node/store';
import { LEVEL, serveApp } from '../support/serve';
import { cachedApps, type Handler } from './contract';
import { mapBackend, PATIENT } from './support';
import { segments } from './tags-contract';

const count: Handler = (_, run) => String(run);

afterEach(() => jest.restoreAllMocks());

it.each<[unknown]>([['a'], [[1]], [['']], [[undefined]]])('refuses %j as tags', async (tags: never) => {
  expect(() => new StaticCache({ tags })).toThrow('tags must be a list');
  expect(() => Cache({ tags })).toThrow('tags must be a list');
  expect(() => Cached({ tags })).toThrow('tags must be a list');
  await expect(new MemoryCache().invalidate({ tags })).rejects.toThrow('invalidate takes');

  const { client } = await cachedApps(serveApp, (policy) => new MemoryCache(policy))(count, { tags: () => tags });
  expect((await client.get('/')).status).toBe(500);
  expect(client.logged(LEVEL.error)[0].err.message).toContain('The tags function of GET /*rest must give a list');
});

it('refuses tags together with a key', async () => {
  await expect(new MemoryCache().invalidate({ tags: ['a'], key: 'b' } as never)).rejects.toThrow('invalidate takes');
});

describe('On a backend', () => {
  async function start() {
    const backend = mapBackend();
    const cached = cachedApps(serveApp, (policy) => new ResponseCache(backend, { ...policy, ...PATIENT }));
    return { backend, cached, ...(await cached(count, { ttl: 60, tags: segments })) };
  }

  it('a tag takes two deletions however many entries have it, and rejects if one fails', async () => {
    const { backend, ask, cache } = await start();
    for (let id = 0; id < 20; id++) await ask({}, `/a/${id}`);
    const deletion = jest.spyOn(backend, 'delete');
    await cache.invalidate({ tags: ['a'] });
    expect(deletion.mock.calls).toEqual([['tag:0:a'], ['tag:1:a']]);
    deletion.mockRejectedValueOnce(new Error('gone'));
    await expect(cache.invalidate({ tags: ['a'] })).rejects.toThrow('could not invalidate a: gone');
  });

  it("a tag's next stamp drops no entry, and the loss of its stamps drops them all", async () => {
    const { backend, ask } = await start();
    const started = Date.now();
    const now = jest.spyOn(Date, 'now');
    for (let step = 0; step < 12; step++) {
      now.mockReturnValue(started + step * 50_000);
      await ask({}, `/a?${step}`);
      if (step > 0) expect(await ask({}, `/a?${step - 1}`)).toBe(String(step));
    }
    for (const key of ['tag:0:a', 'tag:1:a']) backend.values.delete(key);
    expect(await ask({}, '/a?11')).toBe('13');
  });

  it('an entry from before its route had tags is not served', async () => {
    const { cached, ask } = await start();
    const earlier = await cached(() => 'untagged');
    await earlier.ask({}, '/a');
    expect(await ask({}, '/a')).toBe('1');
  });
});

describe("A StaticCache's tag index", () => {
  function fill(storeBytes: number, indexBytes: number) {
    const store = new MemoryStore(storeBytes);
    const dropped: string[] = [];
    const drop = (key: string) => (dropped.push(key), store.delete(key));
    const index = new TagIndex(indexBytes, { list: () => new Set(store.keys()), drop });
    for (let id = 0; id < 10_000; id++) {
      store.set({ key: `key ${id}`, variant: '', meta: '', body: Buffer.alloc(0), ttlMs: Infinity });
      index.add(`key ${id}`, ['all', `tag ${id}`]);
    }
    const stored = store.keys();
    dropped.length = 0;
    index.drop(['all']);
    return { stored, indexed: dropped };
  }

  it.each([
    ['forgets the keys that the store has evicted', 20_000, 1e9],
    ['deletes the keys that it has no room for', 1e9, 100_000],
  ])('%s', (_, storeBytes, indexBytes) => {
    const { stored, indexed } = fill(storeBytes, indexBytes);
    expect(indexed.length).toBeLessThan(500);
    expect(stored).toContain('key 9999');
    expect(indexed).toEqual(expect.arrayContaining(stored));
  });
});
