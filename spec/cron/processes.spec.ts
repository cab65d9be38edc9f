import { join } from 'node:path';
import { Cluster } from 'ioredis';
import { RedisLock } from '../../lib/cron/redis-lock';
import { launchProgram } from '../support/programs';
import { askRedis, HOST, startRedis, startRedisCluster } from '../support/servers';
import { eventually } from '../support/waiting';

jest.setTimeout(60_000);

const launch = (settings: object) => launchProgram(join(__dirname, 'fixtures/jobs.js'), settings);
type Program = ReturnType<typeof launch>;

const allOf = (programs: Program[], name: string) => programs.flatMap((program) => program.all(name));
const BUSY = 'The job Jobs.held skips a tick, because its last run has not ended';

async function expectEachTickOnce(programs: Program[]) {
  await Promise.all(programs.map((program) => program.first('listening')));
  const before = allOf(programs, 'quick').length;
  await eventually(() => allOf(programs, 'quick').length >= before + 3);
  const seconds = allOf(programs, 'quick');
  expect(seconds).toEqual([...new Set(seconds)]);
  expect(allOf(programs, 'held')).toHaveLength(1);
  expect(allOf(programs, 'msg')).toContain(BUSY);

  process.kill(allOf(programs, 'held')[0], 'SIGUSR2');
  await eventually(() => expect(allOf(programs, 'held')).toHaveLength(2));
}

test('workers run each tick once, and take over from one that dies in a run', async () => {
  const program = launch({ workers: 3 });
  await expectEachTickOnce([program]);
  process.kill(program.all('held')[1], 'SIGKILL');
  await eventually(() => expect(program.all('held')).toHaveLength(3));
});

test('programs that share a Redis run each tick once', async () => {
  const { url } = await startRedis();
  await expectEachTickOnce([launch({ scheduler: { redis: url }, workers: 2 }), launch({ scheduler: { redis: url } })]);
});

test('no tick runs while Redis is down, and they go on when it is back', async () => {
  const redis = await startRedis();
  await redis.kill();
  const program = launch({ scheduler: { redis: redis.url, keyPrefix: 'shop:' } });
  const skipped = 'The job Jobs.quick skips a tick, because its lock is out of reach';
  await eventually(() => expect(program.all('msg')).toContain(skipped), 30_000);
  expect(program.all('quick')).toEqual([]);
  await redis.start();
  await program.first('quick');
  expect(await askRedis(redis.port, 'EXISTS', 'shop:cron:1:{Jobs.quick}:tick')).toBe(1);
});

test("a program's own cluster is warned that it shares nothing", async () => {
  expect(await launch({ ownCluster: true }).first('msg')).toContain('Every process of this cluster runs each @Cron');
});

test('a lease on a Redis cluster is renewed, is released only by its holder, and runs out', async () => {
  const [{ port }] = await startRedisCluster();
  const client = new Cluster([{ host: HOST, port }]);
  await client.ping();
  jest.useFakeTimers({ doNotFake: ['Date', 'nextTick', 'setTimeout', 'clearTimeout', 'setImmediate', 'performance'] });
  const [a, b] = [1, 2].map(() => new RedisLock(client, '', console as never));
  const lease = 'cron:1:{job}:holder';
  try {
    expect([await a.claim('job', 1), await b.claim('job', 1)]).toEqual(['granted', 'taken']);
    await b.release('job');
    expect(await b.claim('job', 2)).toBe('busy');

    await client.pexpire(lease, 15_000);
    jest.advanceTimersByTime(5000);
    await eventually(async () => (await client.pttl(lease)) > 15_000);

    a.close();
    await client.pexpire(lease, 1);
    await eventually(async () => (await client.exists(lease)) === 0);
    expect([await b.claim('job', 2), await b.claim('job', 3)]).toEqual(['taken', 'granted']);
  } finally {
    b.close();
    jest.useRealTimers();
    client.disconnect();
  }
});
