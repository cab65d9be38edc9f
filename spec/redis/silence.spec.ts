import { Controller, Get, RateLimit, RedisCache, StaticCache } from 'flintwork';
import { serveItems } from '../cache/support';
import { LEVEL, serveApp } from '../support/serve';
import { askRedis, startRedis } from '../support/servers';
import { startSilentProxy } from '../support/silent-proxy';
import { eventually } from '../support/waiting';

@Controller()
class Home {
  @Get('/') show() {
    return 'home';
  }
}

// One spec for all three, since a silent connection is given up only after ten seconds.
it('caches and a RateLimit serve and warn while the way to Redis is silent, resume, and close', async () => {
  const redis = await startRedis();
  const proxy = await startSilentProxy(redis.port);
  const url = proxy.reroute(redis.url);
  const caches = [new RedisCache({ url }), new StaticCache({ redis: url })];
  const cached = [await serveItems(caches[0]), await serveItems(caches[1])];
  const limited = await serveApp({ routes: [Home], middleware: [new RateLimit({ limit: 100_000, redis: url })] });
  const apps = [...cached, limited];

  async function allUseRedis() {
    for (const { ask } of cached) await eventually(async () => expect(await ask()).toBe('HIT'), 20_000);
    const counts = async () => (await askRedis(redis.port, 'KEYS', 'flintwork:rate:*')) as string[];
    for (const key of await counts()) await askRedis(redis.port, 'DEL', key);
    await eventually(async () => {
      await limited.get('/');
      expect(await counts()).toHaveLength(1);
    }, 20_000);
  }

  await allUseRedis();
  proxy.silence();
  expect((await limited.get('/')).status).toBe(200);
  for (const cache of caches) await expect(cache.invalidate({ key: 'GET:/a' })).rejects.toThrow();
  for (const { ask } of cached) expect(await ask()).toBe('MISS');
  for (const app of apps) expect(JSON.stringify(app.logged(LEVEL.warn))).toContain('Redis');

  proxy.resume();
  await allUseRedis();

  proxy.silence();
  for (const app of apps) await app.close();
}, 90_000);
