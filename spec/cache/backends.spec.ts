import { randomUUID } from 'node:crypto';
import { type CachePolicy, MemcachedCache, MemoryCache, RedisCache, ResponseCache } from 'flintwork';
import { Cluster, Redis } from 'ioredis';
import { onBothEngines } from '../support/serve';
import { askRedis, HOST, startMemcached, startRedis, startRedisCluster, startSentinel } from '../support/servers';
import { cacheContract } from './contract';
import { mapBackend, PATIENT, serveItems } from './support';

let redis, sentinel, cluster, memcached;

beforeAll(async () => {
  [redis, memcached, cluster] = [await startRedis(), await startMemcached(), await startRedisCluster()];
  sentinel = await startSentinel(redis);
}, 60_000);

// Each character that means something in a SCAN pattern, or nothing good in a Memcached key.
const own = (policy?: CachePolicy) => ({ ...policy, ...PATIENT, keyPrefix: `a*[b]?\\ é\n${randomUUID()}:` });
const clusterClient = () => new Cluster([{ host: HOST, port: cluster[0].port }], { keyPrefix: 'c[*]:' });

const BACKENDS: [string, (policy?: CachePolicy) => ResponseCache, { patterns: boolean }?][] = [
  ['MemoryCache', (policy) => new MemoryCache(policy)],
  ['RedisCache', (policy) => new RedisCache({ url: redis.url, ...own(policy) })],
  [
    'RedisCache through Sentinel',
    (policy) =>
      new RedisCache({
        client: () => new Redis({ sentinels: [{ host: HOST, port: sentinel.port }], name: 'main', keyPrefix: 's[*]:' }),
        ...own(policy),
      }),
  ],
  ['RedisCache on a Cluster', (policy) => new RedisCache({ client: clusterClient, ...own(policy) })],
  ['MemcachedCache', (policy) => new MemcachedCache({ port: memcached.port, ...own(policy) }), { patterns: false }],
  ["a user's backend", (policy) => new ResponseCache(mapBackend(), { ...policy, ...PATIENT }), { patterns: false }],
];

for (const [name, makeCache, abilities] of BACKENDS)
  onBothEngines(name, (serve) => cacheContract(serve, makeCache, abilities));

it('a pattern reaches every master of a Cluster, and no other prefix', async () => {
  for (const { port } of cluster) await askRedis(port, 'FLUSHALL');
  const [cache, neighbour] = ['p*:', 'pp:'].map(
    (keyPrefix) => new RedisCache({ client: clusterClient, keyPrefix, ...PATIENT }),
  );
  const [client, other] = [await serveItems(cache), await serveItems(neighbour)];
  const ids = Array.from({ length: 20 }, (_, index) => `id${index}`);
  for (const id of ids) await Promise.all([client.ask(id), other.ask(id)]);
  for (const { port } of cluster) expect(await askRedis(port, 'KEYS', '*p\\*:key:*')).not.toEqual([]);
  await cache.invalidate({ pattern: '*' });
  expect(await Promise.all(ids.map(client.ask))).toEqual(Array(20).fill('MISS'));
  expect(await Promise.all(ids.map(other.ask))).toEqual(Array(20).fill('HIT'));
});
