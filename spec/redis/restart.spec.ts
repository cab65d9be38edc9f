import { Cache, Controller, Get, RedisCache } from 'flintwork';
import { Cluster, Redis } from 'ioredis';
import { PATIENT, serveItems } from '../cache/support';
import { LEVEL, onBothEngines } from '../support/serve';
import { askRedis, freePort, HOST, type ServerProcess, startRedis, startRedisCluster } from '../support/servers';
import { eventually } from '../support/waiting';

type Items = Awaited<ReturnType<typeof serveItems>>;

/** Until the cache works again, every answer is a miss for that reason alone. */
function resumes(app: Items): Promise<unknown> {
  return eventually(async () => expect(await app.ask('other')).toBe('HIT'), 20_000);
}

async function restart(server: ServerProcess): Promise<void> {
  await server.kill();
  await server.start();
}

describe('a Redis that restarts from a snapshot', () => {
  it.each([{ key: 'GET:/a' }, { pattern: 'GET:/a*' }, { tags: ['items'] }])(
    'does not undo invalidate(%j), for a running app or a new one',
    async (target) => {
      const redis = await startRedis();
      const newCache = () => new RedisCache({ url: redis.url, tags: ['items'], ...PATIENT });
      const cache = newCache();
      const app = await serveItems(cache);
      await Promise.all([app.ask('a'), app.ask('a2')]);
      await askRedis(redis.port, 'SAVE');
      await cache.invalidate(target);
      await restart(redis);
      expect(await askRedis(redis.port, 'EXISTS', 'flintwork:key:GET:/a')).toBe(1);
      await resumes(app);
      const later = await serveItems(newCache());
      expect([await app.ask('a'), await later.ask('a'), await later.ask('a2')]).toEqual(['MISS', 'HIT', 'MISS']);
    },
  );

  it('is noticed on a Cluster, whose entries and stamps are on different masters, and so is a failover', async () => {
    const nodes = await startRedisCluster();
    const client = () => new Cluster([{ host: HOST, port: nodes[0].port }]);
    const cache = new RedisCache({ client, ...PATIENT });
    const app = await serveItems(cache);
    const ids = Array.from({ length: 30 }, (_, index) => `id${index}`);
    const answers = async () => [...new Set(await Promise.all(ids.map(app.ask)))];
    await answers();
    await askRedis(nodes[1].port, 'CLIENT', 'KILL', 'TYPE', 'normal');
    expect(await answers()).toEqual(['HIT']);

    await askRedis(nodes[1].port, 'SAVE');
    await cache.invalidate({ pattern: '*' });
    await restart(nodes[1]);
    await eventually(async () => expect(await askRedis(nodes[1].port, 'CLUSTER', 'INFO')).toContain('state:ok'), 9000);
    await resumes(app);
    expect([await answers(), await answers()]).toEqual([['MISS'], ['HIT']]);

    const busPort = await freePort();
    const options = ['--cluster-enabled', 'yes', '--cluster-port', busPort, '--cluster-announce-ip', HOST];
    const { port } = await startRedis(...options);
    const cluster = (at: number, ...args: (string | number)[]) => askRedis(at, 'CLUSTER', ...args);
    await askRedis(nodes[1].port, 'CONFIG', 'SET', 'repl-diskless-sync-delay', 0);
    for (const node of nodes) await cluster(node.port, 'MEET', HOST, port, busPort);
    // A replica takes over only the slots that it has heard of.
    await eventually(async () => expect(await cluster(port, 'INFO')).toContain('slots_assigned:16384'), 15_000);
    await eventually(async () => cluster(port, 'REPLICATE', (await cluster(nodes[1].port, 'MYID')) as string), 9000);
    await eventually(async () => expect(await askRedis(port, 'ROLE')).toContain('connected'), 9000);
    await answers();
    expect(await answers()).toEqual(['HIT']);
    await cluster(port, 'FAILOVER', 'TAKEOVER');
    for (const node of nodes) {
      const promoted = new RegExp(`:${port}@\\S+ master .* 5461-10922`);
      await eventually(async () => expect(await cluster(node.port, 'NODES')).toMatch(promoted), 9000);
    }
    expect(await answers()).toEqual(['MISS']);
  }, 60_000);
});

onBothEngines('A handler that outlasts an invalidation and a restart of Redis', (serve) => {
  it('does not have its answer served again', async () => {
    const redis = await startRedis();
    const cache = new RedisCache({ url: redis.url, ...PATIENT });
    const other = await serveItems(cache);
    let runs = 0;
    @Controller()
    class Slow {
      @Get('/slow') @Cache() async slow() {
        if (++runs !== 2) return `run ${runs}`;
        await cache.invalidate({ key: 'GET:/slow' });
        await restart(redis);
        await resumes(other);
        return 'old';
      }
    }
    const client = await serve({ routes: [Slow], cache });
    await client.get('/slow');
    await askRedis(redis.port, 'DEL', ...((await askRedis(redis.port, 'KEYS', '*entry:*')) as string[]));
    await askRedis(redis.port, 'SAVE');
    expect((await client.get('/slow')).text).toBe('old');
    expect((await client.get('/slow')).text).toBe('run 3');
  });
});

it('keeps its entries when only the connection is lost, and sends one command for a hit', async () => {
  const redis = await startRedis();
  const app = await serveItems(new RedisCache({ url: redis.url, ...PATIENT }));
  await app.ask();
  await askRedis(redis.port, 'CLIENT', 'KILL', 'TYPE', 'normal');
  await resumes(app);
  const admin = new Redis(redis.url);
  await admin.config('RESETSTAT');
  expect(await app.ask()).toBe('HIT');
  const stats = await admin.info('commandstats').finally(() => admin.disconnect());
  expect(stats.match(/(?<=cmdstat_)(?!config).*?calls=\d+/g)).toEqual(['mget:calls=1']);
});

it.each([
  ['forbids', ['--user', 'default', 'on', 'nopass', '~*', '+@all', '-info']],
  ['lacks', ['--rename-command', 'INFO', '']],
])('caches, and warns once, on a Redis that %s INFO', async (_, args) => {
  const redis = await startRedis(...args);
  const client = new Redis(redis.url, { enableReadyCheck: false });
  const cache = new RedisCache({ client: () => client, ...PATIENT });
  const app = await serveItems(cache);
  expect([await app.ask(), await app.ask()]).toEqual(['MISS', 'HIT']);
  client.disconnect(true);
  await new Promise((resolve) => client.once('ready', resolve));
  expect(await app.ask()).toBe('HIT');
  await cache.invalidate({ key: 'GET:/a' });
  expect(await app.ask()).toBe('MISS');
  expect(app.logged(LEVEL.warn).map(({ msg }) => msg)).toEqual([expect.stringMatching(/restart.*INFO/)]);
});
