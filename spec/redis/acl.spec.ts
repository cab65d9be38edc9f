import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { RedisCache, StaticCache } from 'flintwork';
import { Cluster, Redis } from 'ioredis';
import { PATIENT, serveItems } from '../cache/support';
import { LEVEL } from '../support/serve';
import { askRedis, HOST, startRedis, startRedisCluster, startSentinel } from '../support/servers';
import { eventually } from '../support/waiting';

const USER = { username: 'shop', password: 'secret' };
const COMMON = { keyPrefix: 'shop:', tags: ['items'] };

function manualRules(): string[] {
  const page = readFileSync(join(__dirname, '../../docs/cache-backends.md'), 'utf8');
  return /^ACL SETUSER (.*)$/m.exec(page)[1].split(' ');
}

/** The servers that hold data, and the way to them. */
type Setup = () => Promise<{ ports: number[]; redis: string | Redis | Cluster }>;

const SETUPS: Record<string, Setup> = {
  async 'database 3 of one server'() {
    const { port } = await startRedis();
    return { ports: [port], redis: `redis://shop:secret@${HOST}:${port}/3` };
  },
  async Sentinel() {
    const master = await startRedis();
    const sentinels = [{ host: HOST, port: (await startSentinel(master)).port }];
    return { ports: [master.port], redis: new Redis({ sentinels, name: 'main', lazyConnect: true, ...USER }) };
  },
  async 'a Cluster'() {
    const ports = (await startRedisCluster()).map(({ port }) => port);
    return { ports, redis: new Cluster([{ host: HOST, port: ports[0] }], { lazyConnect: true, redisOptions: USER }) };
  },
};

it.each(Object.keys(SETUPS))(
  "the manual's ACL is enough for both caches on %s",
  async (name) => {
    const { ports, redis } = await SETUPS[name]();
    for (const port of ports) await askRedis(port, 'ACL', 'SETUSER', ...manualRules());
    const source = typeof redis === 'string' ? { url: redis } : { client: redis };
    const kinds = [
      () => new RedisCache({ ...source, ...COMMON, ...PATIENT }),
      () => new StaticCache({ redis, ...COMMON }),
    ];
    try {
      for (const newCache of kinds) {
        const sender = newCache();
        const apps = [await serveItems(newCache()), await serveItems(sender)];
        for (const target of [{ key: 'GET:/a' }, { pattern: 'GET:/*' }, { tags: ['items'] }]) {
          await eventually(async () => expect(await apps[0].ask()).toBe('HIT'));
          await sender.invalidate(target);
          expect(await apps[0].ask()).toBe('MISS');
        }
        expect(apps.flatMap((app) => app.logged(LEVEL.warn))).toEqual([]);
        for (const app of apps) await app.close();
      }
    } finally {
      if (typeof redis !== 'string') redis.disconnect();
    }
    // The log also has the refusals that no caller is told of.
    for (const port of ports) expect(await askRedis(port, 'ACL', 'LOG')).toEqual([]);
  },
  60_000,
);
