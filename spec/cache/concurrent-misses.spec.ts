import { once } from 'node:events';
import { type Context, HttpResponse, RedisCache } from 'flintwork';
import { get, RawClient } from '../support/raw-client';
import { onEachWay } from '../support/ways';
import { startRedis } from '../support/servers';
import { deferred, eventually, sleep } from '../support/waiting';
import { cachedApps } from './contract';
import { onEachKindOfCache } from './support';

const COUNT = 50;

/** Middleware that counts requests, and a wait until so many have come and have had time to look the cache up. */
function arrivals() {
  let count = 0;
  const middleware = [{ skipOnStaticHit: true, before: () => void count++ }];
  const reach = (wanted: number) => eventually(() => expect(count).toBe(wanted)).then(() => sleep(30));
  return { middleware, reach };
}

const many = (ask: () => Promise<string>) => Promise.all(Array.from({ length: COUNT }, () => ask()));

onEachKindOfCache('Concurrent misses', (makeCache, serve) => {
  const cached = cachedApps(serve, makeCache);

  it('run the handler once, after another URL has had an answer that is not stored', async () => {
    const [gate, { middleware, reach }] = [deferred(), arrivals()];
    const handler = (ctx: Context, run: number) =>
      ctx.request.path === '/private'
        ? new HttpResponse('', { headers: { 'cache-control': 'no-store' } })
        : gate.promise.then(() => `run ${run}`);
    const { ask } = await cached(handler, {}, { middleware });
    await ask({}, '/private');
    const answers = many(ask);
    await reach(COUNT + 1);
    gate.resolve();
    expect(new Set(await answers)).toEqual(new Set(['run 2']));
  });

  it('run it once more when the first client leaves', async () => {
    const { middleware, reach } = arrivals();
    const handler = async ({ signal }: Context, run: number) => {
      await (run === 1 ? once(signal, 'abort') : sleep(20));
      signal.throwIfAborted();
      return `run ${run}`;
    };
    const { ask, client } = await cached(handler, {}, { middleware });
    const first = await RawClient.connect(client.port);
    first.socket.write(get('/').replace(/Host: .*/, `Host: ${new URL(client.url).host}`));
    await reach(1);
    const answers = many(ask);
    await reach(COUNT + 1);
    first.destroy();
    expect(new Set(await answers)).toEqual(new Set(['run 2']));
  });
});

onEachWay('Concurrent misses while Redis is down', (serve) => {
  it('share one run that began after they came, and only an answer that may be stored', async () => {
    const redis = await startRedis();
    let gate = deferred();
    const { middleware, reach } = arrivals();
    const handler = async (ctx: Context, run: number) => {
      await gate.promise;
      if (ctx.request.path === '/private') ctx.setCookie('visitor', 'a');
      return `run ${run}`;
    };
    const cached = cachedApps(serve, () => new RedisCache({ url: redis.url }));
    const { ask, runs } = await cached(handler, {}, { middleware });
    await redis.kill();
    const first = ask();
    await eventually(() => expect(runs()).toBe(1));
    const answers = many(ask);
    await reach(COUNT + 1);
    gate.resolve();
    expect([await first, new Set(await answers), runs()]).toEqual(['run 1', new Set(['run 2']), 2]);

    gate = deferred();
    const personal = many(() => ask({}, '/private'));
    await reach(2 * COUNT + 1);
    gate.resolve();
    expect(new Set(await personal).size).toBe(COUNT);
  });
});
