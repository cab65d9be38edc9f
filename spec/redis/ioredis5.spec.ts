import { Controller, Get, RateLimit, RedisCache, StaticCache } from 'flintwork';
import { Cluster, Redis } from 'ioredis5';
import { PATIENT, serveItems } from '../cache/support';
import { serveApp } from '../support/serve';
import { HOST, startRedis, startRedisCluster } from '../support/servers';
import { eventually } from '../support/waiting';

@Controller()
class Home {
  @Get('/') show() {
    return 'home';
  }
}

describe.each([
  ['one server', async () => new Redis((await startRedis()).url)],
  ['a Cluster', async () => new Cluster([{ host: HOST, port: (await startRedisCluster())[0].port }])],
])('an ioredis 5 client for %s', (_name, connect) => {
  let client: Redis | Cluster;

  beforeAll(async () => {
    client = await connect();
  }, 60_000);

  afterAll(() => client.disconnect());

  it.each([
    ['RedisCache', () => new RedisCache({ client, ...PATIENT })],
    ['StaticCache', () => new StaticCache({ redis: client })],
  ])("carries a %s's invalidation to another", async (_cache, makeCache) => {
    const { ask } = await serveItems(makeCache());
    await eventually(async () => expect(await ask()).toBe('HIT'));
    await makeCache().invalidate({ pattern: '*' });
    expect(await ask()).toBe('MISS');
  });

  it("shares a RateLimit's counts", async () => {
    const serve = () => serveApp({ routes: [Home], middleware: [new RateLimit({ limit: 1, redis: client })] });
    const [one, two] = [await serve(), await serve()];
    expect([(await one.get('/')).status, (await two.get('/')).status]).toEqual([200, 429]);
  });
});
