import { fork } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { RedisCache } from 'flintwork';
import { startRedis } from '../support/servers';
import { PATIENT, serveItems } from './support';

it('two processes share entries and invalidations through Redis', async () => {
  const redis = await startRedis();
  const child = fork(join(__dirname, 'fixtures/redis-app.js'), [redis.url]);
  try {
    const [url] = await once(child, 'message');
    const there = async (path: string, method = 'GET') => (await fetch(url + path, { method })).text();
    const cache = new RedisCache({ url: redis.url, ...PATIENT });
    const here = await serveItems(cache);

    await there('/quick');
    expect((await here.get('/quick')).text).toBe(String(child.pid));
    await cache.invalidate({ key: 'GET:/quick' });
    expect([await here.ask('quick'), await there('/quick')]).toEqual(['MISS', 'quick']);

    const slow = there('/slow');
    await once(child, 'message');
    await cache.invalidate({ pattern: 'GET:/s*' });
    await there('/release', 'POST');
    expect([await slow, await here.ask('slow')]).toEqual(['stale', 'MISS']);
  } finally {
    // It ends only if closing leaves nothing open, although Redis no longer answers.
    redis.freeze();
    child.disconnect();
  }
  expect(await once(child, 'exit')).toEqual([0, null]);
});
