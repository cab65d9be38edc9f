import { RedisCache } from 'flintwork';
import { Cluster } from 'ioredis';
import { PATIENT, serveItems } from '../cache/support';
import { askRedis, freePort, HOST, startRedis, startRedisCluster } from '../support/servers';
import { eventually } from '../support/waiting';

const IDS = Array.from({ length: 30 }, (_, index) => `id${index}`);
const ALL_MISSES = IDS.map(() => 'MISS');

let masters: number[];
/** A master that has no slots at first, so that clients do not know of it. */
let spare: number;

const cluster = (port: number, ...args: (string | number)[]) => askRedis(port, 'CLUSTER', ...args);
const idOf = async (port: number) => (await cluster(port, 'MYID')) as string;

beforeAll(async () => {
  masters = (await startRedisCluster()).map(({ port }) => port);
  const busPort = await freePort();
  spare = (await startRedis('--cluster-enabled', 'yes', '--cluster-port', busPort, '--cluster-announce-ip', HOST)).port;
  for (const port of masters) await cluster(port, 'MEET', HOST, spare, busPort);
  await eventually(async () => expect(await cluster(spare, 'INFO')).toContain('cluster_state:ok'), 30_000);
}, 60_000);

/** One app that has stored every answer, and the cache of another, whose client has been idle since it connected. */
async function twoApps(keyPrefix: string) {
  const connect = () => new Cluster([{ host: HOST, port: masters[0] }]);
  const client = connect();
  const cache = new RedisCache({ client: () => client, keyPrefix, ...PATIENT });
  await serveItems(cache);
  const { ask } = await serveItems(new RedisCache({ client: connect, keyPrefix, ...PATIENT }));
  const askAll = () => Promise.all(IDS.map(ask));
  await askAll();
  expect(await askAll()).toEqual(IDS.map(() => 'HIT'));
  return { client, cache, askAll };
}

/** Moves the slot of one stamp to the spare master, and returns the step that ends the move. */
async function startMove(from: number, keyPrefix: string): Promise<() => Promise<void>> {
  const [stamp] = (await askRedis(from, 'KEYS', `${keyPrefix}key:*`)) as string[];
  const slot = (await cluster(from, 'KEYSLOT', stamp)) as number;
  await cluster(spare, 'SETSLOT', slot, 'IMPORTING', await idOf(from));
  await cluster(from, 'SETSLOT', slot, 'MIGRATING', await idOf(spare));
  const keys = (await cluster(from, 'GETKEYSINSLOT', slot, 100)) as string[];
  await askRedis(from, 'MIGRATE', HOST, spare, '', 0, 5000, 'KEYS', ...keys);
  return async () => {
    for (const port of [spare, ...masters]) await cluster(port, 'SETSLOT', slot, 'NODE', await idOf(spare));
  };
}

describe('a pattern on a Cluster', () => {
  it('reaches a master whose idle connection was dropped', async () => {
    const { client, cache, askAll } = await twoApps('dropped:');
    await Promise.all(client.nodes('master').map((node) => node.ping()));
    await askRedis(masters[1], 'CLIENT', 'KILL', 'TYPE', 'normal');
    await eventually(() => expect(client.nodes('master')).toHaveLength(2));
    await cache.invalidate({ pattern: '*' });
    expect(await askAll()).toEqual(ALL_MISSES);
  });

  it('rejects while a slot is moving, and then reaches its new master', async () => {
    const { cache, askAll } = await twoApps('moving:');
    const endMove = await startMove(masters[0], 'moving:');
    await expect(cache.invalidate({ pattern: '*' }).finally(endMove)).rejects.toThrow('1 of the 16384 slots');
    await cache.invalidate({ pattern: '*' });
    expect(await askAll()).toEqual(ALL_MISSES);
  });

  it('finds a key that moves to another master during the scan', async () => {
    const { client, cache, askAll } = await twoApps('during:');
    const source = client.nodes('master').find(({ options }) => options.port === masters[2]);
    const scan = source.scan.bind(source);
    jest.spyOn(source, 'scan').mockImplementationOnce(async (...args) => {
      const endMove = await startMove(masters[2], 'during:');
      await endMove();
      return scan(...args);
    });
    await cache.invalidate({ pattern: '*' });
    expect(await askAll()).toEqual(ALL_MISSES);
  });
});
