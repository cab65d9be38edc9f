import { LEVEL } from '../support/serve';
import { askRedis, startRedis } from '../support/servers';
import { startSilentProxy } from '../support/silent-proxy';
import { eventually } from '../support/waiting';
import { startReceiver, startSender } from './support';

const PAID = ['order.paid', { order: 7 }] as const;

describe('a worker behind a proxy that goes silent', () => {
  async function start() {
    const redis = await startRedis();
    const proxy = await startSilentProxy(redis.port);
    const worker = await startSender({ queue: { url: proxy.reroute(redis.url), timeoutMs: 100 } });
    const { sender } = await startSender({ queue: { url: redis.url, timeoutMs: 10_000, worker: false } });
    await eventually(async () => expect(await askRedis(redis.port, 'CLIENT', 'LIST')).toContain('cmd=bzpopmin'));
    const emptied = () =>
      eventually(async () => expect(await askRedis(redis.port, 'KEYS', '*msg_*')).toEqual([]), 30_000);
    const reported = () =>
      eventually(() => expect(worker.logged(LEVEL.error)[0]?.msg).toMatch(/The webhook queue at .* failed/), 30_000);
    return { proxy, worker, sender, emptied, reported };
  }

  it('logs it while it waits for jobs, and then delivers what was queued meanwhile', async () => {
    const { proxy, sender, emptied, reported } = await start();
    const { target, received } = await startReceiver();
    proxy.silence();
    await sender.enqueue(...PAID, target);
    await reported();
    proxy.resume();
    await emptied();
    expect(received).toHaveLength(1);
  }, 90_000);

  it('records a delivery that it made during the silence, and does not repeat it', async () => {
    const { proxy, sender, emptied, reported } = await start();
    const { target, received } = await startReceiver(() => {
      proxy.silence();
      return 204;
    });
    await sender.enqueue(...PAID, target);
    await reported();
    proxy.resume();
    await emptied();
    expect(received).toHaveLength(1);
  }, 90_000);

  it('recovers when only its old connections are silent', async () => {
    const { proxy, sender, emptied } = await start();
    const { target, received } = await startReceiver();
    proxy.silence();
    proxy.resume();
    await sender.enqueue(...PAID, target);
    await emptied();
    expect(received).toHaveLength(1);
  }, 90_000);

  it('closes', async () => {
    const { proxy, worker } = await start();
    proxy.silence();
    await expect(worker.close()).resolves.toBeUndefined();
  });
});

describe("Redis's eviction policy", () => {
  it('is warned of when it can lose jobs, also on a server that is reached later', async () => {
    const redis = await startRedis();
    const { sender, logged } = await startSender({ queue: { url: redis.url, timeoutMs: 10_000, worker: false } });
    await sender.failed();
    expect(logged(LEVEL.warn)).toEqual([]);

    await askRedis(redis.port, 'CONFIG', 'SET', 'maxmemory-policy', 'allkeys-lru');
    await askRedis(redis.port, 'CLIENT', 'KILL', 'TYPE', 'normal');
    const warning = { msg: expect.stringMatching(/allkeys-lru.*noeviction/) };
    await eventually(() => expect(logged(LEVEL.warn)).toMatchObject([warning]));
  });

  it('is warned of once at start', async () => {
    const { url } = await startRedis('--maxmemory-policy', 'volatile-lru');
    const { sender, logged } = await startSender({ queue: { url, timeoutMs: 10_000 } });
    await sender.failed();
    expect(logged(LEVEL.warn)).toMatchObject([{ msg: expect.stringContaining('volatile-lru') }]);
  });
});
