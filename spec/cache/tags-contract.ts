import { Cache, Cached, type Context, Controller, Get, Injectable } from 'flintwork';
import type { Serve } from '../support/serve';
import { deferred, eventually } from '../support/waiting';
import type { Handler, MakeCache, ServeCached } from './contract';

const count: Handler = (_, run) => String(run);
/** `/a/b` has the tags `a` and `b`. */
export const segments = (ctx: Context) => ctx.request.path.split('/').filter(Boolean);

/** The part of every cache's contract that is about tags. */
export function tagsContract(cached: ServeCached, serve: Serve, makeCache: MakeCache) {
  it('drops every variant of what has any of the tags, and nothing else', async () => {
    const { ask, cache } = await cached(count, { tags: segments });
    const all = async () => [
      await ask({}, '/a/b'),
      await ask({ authorization: 'x' }, '/a/b'),
      await ask({}, '/b/c'),
      await ask({}, '/d'),
      await ask({}, '/'),
    ];
    await all();
    for (const tags of [[], ['unused', '*', 'GET:/d']]) await cache.invalidate({ tags });
    expect(await all()).toEqual(['1', '2', '3', '4', '5']);
    await cache.invalidate({ tags: ['a'] });
    expect(await all()).toEqual(['6', '7', '3', '4', '5']);
    await cache.invalidate({ tags: ['b', 'd'] });
    expect(await all()).toEqual(['8', '9', '10', '11', '5']);
    await cache.invalidate({ key: 'GET:/d' });
    expect(await all()).toEqual(['8', '9', '10', '12', '5']);
  });

  it('stores nothing from a handler that ran across the invalidation of its tag', async () => {
    const release = deferred();
    const handler: Handler = (_, run) => (run === 1 ? release.promise.then(() => 'old') : 'new');
    const { ask, cache, runs } = await cached(handler, { tags: ['a', 'b'] });
    const slow = ask();
    await eventually(() => expect(runs()).toBe(1));
    await cache.invalidate({ tags: ['b'] });
    release.resolve();
    expect([await slow, await ask(), await ask(), runs()]).toEqual(['old', 'new', 'new', 2]);
  });

  it("shares tags between routes and methods with different TTLs, and adds the cache's own", async () => {
    const cache = makeCache({ tags: ['all'] });
    let runs = 0;
    @Injectable()
    class Tasks {
      @Cached({ cache, ttl: 60, tags: (id: number) => [`task:${id}`] }) async find(_id: number) {
        return String(++runs);
      }
    }
    @Controller()
    class Routes {
      @Get('/brief') @Cache(cache, { ttl: 60, tags: ['task:1'] }) brief() {
        return String(++runs);
      }
      @Get('/long') @Cache(cache, { ttl: 86_400, tags: ['task:1'] }) long() {
        return String(++runs);
      }
    }
    const client = await serve({ routes: [Routes], providers: [Tasks] });
    const tasks = client.app.resolve(Tasks);
    const ask = async (path: string) => (await client.get(path)).text;
    const all = async () => [await ask('/brief'), await ask('/long'), await tasks.find(1), await tasks.find(2)].join();
    expect([await all(), await all()]).toEqual(['1,2,3,4', '1,2,3,4']);
    await cache.invalidate({ tags: ['task:1'] });
    expect(await all()).toBe('5,6,7,4');
    await cache.invalidate({ tags: ['all'] });
    expect(await all()).toBe('8,9,10,11');
  });
}
