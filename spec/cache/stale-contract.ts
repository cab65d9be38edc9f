import { abort, type AppOptions, type CachePolicy, HttpResponse } from 'flintwork';
import { deferred, eventually, sleep } from '../support/waiting';
import type { Handler, ServeCached } from './contract';

const TTL = 0.02;

export function fail(): never {
  throw new Error('The database is down');
}

/** An app whose first answer, `old`, is stale by now. Later runs go to `refresh`. */
export async function withStaleAnswer(
  cached: ServeCached,
  policy: CachePolicy,
  refresh: Handler,
  options?: AppOptions,
) {
  const handler: Handler = (ctx, run) => (run === 1 ? 'old' : refresh(ctx, run));
  const app = await cached(handler, { ttl: TTL, tags: ['a'], ...policy }, options);
  await app.ask();
  await sleep(TTL * 1000 + 10);
  const look = async () => {
    const { status, text, headers } = await app.client.get('/');
    return status === 200 ? `${text} ${headers['x-cache']}` : status;
  };
  return { ...app, look };
}

/** The part of every cache's contract that is about stale answers. */
export function staleContract(cached: ServeCached) {
  it('gives everyone the stale answer at once, while one refresh runs', async () => {
    const release = deferred();
    const refresh = () => release.promise.then(() => 'new');
    const { look, ask, runs } = await withStaleAnswer(cached, { staleWhileRevalidate: 60 }, refresh);
    expect(await Promise.all(Array.from({ length: 8 }, look))).toEqual(Array(8).fill('old STALE'));
    await eventually(() => expect(runs()).toBe(2));
    expect([await look(), runs()]).toEqual(['old STALE', 2]);
    release.resolve();
    await eventually(async () => expect(await ask()).toBe('new'));
  });

  it('gives the stale answer in place of a throw or a 5xx, but not after a refusal', async () => {
    const steps = [fail, () => new HttpResponse('busy', { status: 503 }), () => abort(403), fail];
    const { look } = await withStaleAnswer(cached, { staleIfError: 60 }, (_, run) => steps[run - 2]());
    expect([await look(), await look(), await look(), await look()]).toEqual(['old STALE', 'old STALE', 403, 500]);
  });

  it('gives nothing stale once the time for that is over', async () => {
    const { look } = await withStaleAnswer(cached, { staleWhileRevalidate: 0.001, staleIfError: 0.002 }, fail);
    expect(await look()).toBe(500);
  });

  it.each([{ key: 'GET:/' }, { pattern: 'GET:*' }, { tags: ['a'] }])(
    'gives nothing stale after invalidate(%j), even if that comes while the failing refresh runs',
    async (target) => {
      const release = deferred();
      const { look, cache, runs } = await withStaleAnswer(cached, { staleIfError: 60 }, () =>
        release.promise.then(fail),
      );
      const answers = Promise.all([look(), look()]);
      await eventually(() => expect(runs()).toBe(2));
      await cache.invalidate(target);
      release.resolve();
      expect([...(await answers), await look()]).toEqual([500, 500, 500]);
    },
  );

  it('keeps neither the stale answer nor that of a refresh which ran across an invalidation', async () => {
    const release = deferred();
    const refresh: Handler = (_, run) => (run === 2 ? release.promise.then(() => 'overtaken') : 'new');
    const { look, cache, runs } = await withStaleAnswer(cached, { staleWhileRevalidate: 60 }, refresh);
    await look();
    await eventually(() => expect(runs()).toBe(2));
    await cache.invalidate({ tags: ['a'] });
    release.resolve();
    expect(await look()).toBe('new MISS');
  });
}
