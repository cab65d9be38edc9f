import { type AppOptions, Controller, Get, RateLimit, type RateLimitOptions, UseMiddleware } from 'flintwork';
import { LEVEL, onBothEngines, serveApp } from '../support/serve';
import { askRedis, startRedis } from '../support/servers';
import { eventually } from '../support/waiting';

async function limited(options: RateLimitOptions, appOptions?: AppOptions, serve = serveApp) {
  @Controller()
  class Limited {
    @Get('/a') @UseMiddleware(new RateLimit(options)) a() {}
    @Get('/b') @UseMiddleware(new RateLimit(options)) b() {}
  }
  const client = await serve({ routes: [Limited], ...appOptions });
  const status = async (headers = {}, path = '/a') => (await client.get(path, { headers })).status;
  return Object.assign(client, { status });
}

onBothEngines('RateLimit', (serve) => {
  it('answers 429 with Retry-After past its limit, counting each limiter apart', async () => {
    const client = await limited({ limit: 3, window: 600 }, {}, serve);
    expect((await client.get('/a')).headers).toMatchObject({ 'ratelimit-limit': '3', 'ratelimit-remaining': '2' });
    expect((await Promise.all([1, 2, 3, 4].map(() => client.status()))).sort()).toEqual([204, 204, 429, 429]);
    expect(await client.get('/a')).toMatchObject({
      text: '{"detail":"Too Many Requests"}',
      headers: { 'retry-after': expect.stringMatching(/^(600|5\d\d)$/) },
    });
    expect(await client.status({}, '/b')).toBe(204);
  });

  it('believes a forwarded address only with trustProxy, and counts an IPv6 network as one', async () => {
    const addresses = [
      '192.0.2.1',
      '192.0.2.2',
      '::ffff:192.0.2.2',
      '192.0.2.2:5000',
      '2001:db8::1',
      '2001:db8::2',
      '2001:db8:0:1::1',
    ];
    const statuses = async (trustProxy: boolean) => {
      const client = await limited({ limit: 1 }, { trustProxy }, serve);
      const all = [];
      for (const address of addresses) all.push(await client.status({ 'x-forwarded-for': address }));
      return all;
    };
    expect(await statuses(false)).toEqual([204, 429, 429, 429, 429, 429, 429]);
    expect(await statuses(true)).toEqual([204, 204, 429, 429, 204, 429, 204]);
  });

  it('counts by a key of its own, and starts again after the window', async () => {
    const client = await limited({ limit: 1, key: async (ctx) => ctx.request.headers.team as string }, {}, serve);
    expect([
      await client.status({ team: 'a' }),
      await client.status({ team: 'b' }),
      await client.status(),
      await client.status({ team: 'a' }),
    ]).toEqual([204, 204, 204, 429]);
    const brief = await limited({ limit: 1, window: 1 }, {}, serve);
    await eventually(async () => expect(await brief.status()).toBe(429));
    await eventually(async () => expect(await brief.status()).toBe(204));
  });
});

describe('RateLimit with Redis', () => {
  it('shares its counts between apps, and closes its connections', async () => {
    const redis = await startRedis();
    const [one, two] = [await limited({ limit: 2, redis: redis.url }), await limited({ limit: 2, redis: redis.url })];
    expect([await one.status(), await two.status(), await one.status(), await two.status({}, '/b')]).toEqual([
      204, 204, 429, 204,
    ]);
    await Promise.all([one.close(), two.close()]);
    await eventually(async () =>
      expect(await askRedis(redis.port, 'INFO', 'clients')).toContain('connected_clients:1\r'),
    );
  });

  it('counts two equal limits on one route apart', async () => {
    const { url: redis } = await startRedis();
    const middleware = [new RateLimit({ limit: 2, redis }), new RateLimit({ limit: 2, redis, key: () => undefined })];
    const { status } = await limited({ limit: 9 }, { middleware });
    expect([await status(), await status(), await status()]).toEqual([204, 204, 429]);
  });

  it.each([
    ['kill', 'start'],
    ['freeze', 'thaw'],
  ])('still limits after a %s, says so once, and goes back', async (fault, cure) => {
    const redis = await startRedis();
    const client = await limited({ limit: 2, redis: redis.url, key: (ctx) => ctx.request.headers.team as string });
    await redis[fault]();
    expect([await client.status(), await client.status(), await client.status()]).toEqual([204, 204, 429]);
    expect(client.logged(LEVEL.warn)).toHaveLength(1);
    await redis[cure]();
    await eventually(async () => {
      await client.status({ team: 'later' });
      expect(await askRedis(redis.port, 'KEYS', '*#*')).toHaveLength(1);
    });
  });

  it.each([{} as never, { limit: 0 }, { limit: 1, window: 0.5 }, { limit: 1, redis: 'localhost' }])(
    'refuses %j',
    (options) => {
      expect(() => new RateLimit(options)).toThrow('RateLimit: ');
    },
  );
});
