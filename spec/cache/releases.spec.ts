import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Cache, Cached, Controller, Get, Injectable, RedisCache } from 'flintwork';
import { Redis } from 'ioredis';
import { onBothEngines } from '../support/serve';
import { startRedis } from '../support/servers';
import { PATIENT } from './support';

/** What release 0.1.0 wrote for `GET /page` and for one call of `Orders.find`, and what its `invalidate` deleted. */
const old: { recordedAt: number; values: Record<string, string>; deletedByKey: string; deletedByPattern: string } =
  JSON.parse(readFileSync(join(__dirname, 'fixtures/release-0.1.0.json'), 'utf8'));

@Injectable()
class Orders {
  @Cached() async find(_filter: object) {
    return 'new';
  }
}

@Controller()
class Routes {
  @Get('/page') @Cache() page() {
    return 'new';
  }
}

onBothEngines('On a Redis that release 0.1.0 uses too', (serve) => {
  let redis: Redis;
  afterEach(() => {
    jest.restoreAllMocks();
    redis.disconnect();
  });

  async function start() {
    const { url } = await startRedis();
    redis = new Redis(url);
    for (const [key, bytes] of Object.entries(old.values))
      await redis.set(`flintwork:${key}`, Buffer.from(bytes, 'base64'));
    // Records carry their own expiry time.
    jest.spyOn(Date, 'now').mockReturnValue(old.recordedAt);
    const cache = new RedisCache({ url, ...PATIENT });
    const client = await serve({ routes: [Routes], providers: [Orders], cache });
    const ask = async () => {
      const { text, headers } = await client.get('/page');
      return `${text} ${headers['x-cache']}`;
    };
    return { cache, ask, client, orders: client.app.resolve(Orders) };
  }

  it('none of its entries is served or changed, and its stamps are used', async () => {
    const { ask, orders } = await start();
    expect([await ask(), await ask()]).toEqual(['new MISS', 'new HIT']);
    expect(await orders.find({ owner: { [Symbol.for('eq')]: 'a' }, limit: 1 })).toBe('new');
    for (const [key, bytes] of Object.entries(old.values))
      expect((await redis.getBuffer(`flintwork:${key}`)).toString('base64')).toBe(bytes);
    expect(await redis.keys('flintwork:key:*')).toHaveLength(2);
  });

  it.each([old.deletedByKey, old.deletedByPattern])('its deletion of %s drops our entry', async (deleted) => {
    const { ask } = await start();
    await ask();
    await redis.del(await redis.keys(`flintwork:${deleted}`));
    expect(await ask()).toBe('new MISS');
  });

  it('its spelling of a query and ours see each other', async () => {
    const { cache, client } = await start();
    const mark = async () => (await client.get('/page?q=a%40b')).headers['x-cache'];
    const itsStamp = 'flintwork:key:GET:/page?q=a%40b';
    expect([await mark(), await mark(), await redis.del(itsStamp), await mark()]).toEqual(['MISS', 'HIT', 1, 'MISS']);
    await cache.invalidate({ key: 'GET:/page?q=a%40b' });
    expect(await redis.exists(itsStamp)).toBe(0);
  });

  it.each([{ key: 'GET:/page' }, { pattern: 'GET:/p*' }])('invalidate(%j) deletes its stamp', async (target) => {
    const { cache } = await start();
    expect(await redis.exists('flintwork:key:GET:/page')).toBe(1);
    await cache.invalidate(target);
    expect(await redis.exists('flintwork:key:GET:/page')).toBe(0);
  });
});
