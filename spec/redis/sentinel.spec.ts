import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { runInThisContext } from 'node:vm';
import { RedisCache } from 'flintwork';
import { Redis, type RedisOptions } from 'ioredis';
import { oneTimeRedis } from '../../lib/redis/client';
import { PATIENT, serveItems } from '../cache/support';
import { askRedis, HOST, startRedis, startSentinel } from '../support/servers';
import { eventually } from '../support/waiting';

/** The options of the Sentinel client in the manual. */
function manualOptions(): RedisOptions {
  const page = readFileSync(join(__dirname, '../../docs/cache-backends.md'), 'utf8');
  const [, options] = /new Redis\((\{\s*sentinels:.*?\})\)/s.exec(page);
  return runInThisContext(`(${options})`) as RedisOptions;
}

/** An app on a master with one replica, which holds the app's answer for `a`. */
async function replicatedApp() {
  const master = await startRedis('--repl-diskless-sync-delay', 0);
  const replica = await startRedis('--replicaof', HOST, master.port, '--repl-diskless-sync-delay', 0);
  await eventually(async () => expect(await askRedis(replica.port, 'ROLE')).toContain('connected'));
  const sentinel = await startSentinel(master);
  const askSentinel = (...args: (string | number)[]) => askRedis(sentinel.port, 'SENTINEL', ...args);
  const sentinels = [{ host: HOST, port: sentinel.port }];
  const cache = new RedisCache({ client: () => new Redis({ ...manualOptions(), sentinels }), ...PATIENT });
  const { ask } = await serveItems(cache);
  await eventually(async () => expect(await ask('a')).toBe('HIT'));
  const stampsOnReplica = () => askRedis(replica.port, 'KEYS', '*key:*');
  await eventually(async () => expect(await stampsOnReplica()).toHaveLength(1));
  const promoted = () =>
    eventually(async () => {
      expect(await askSentinel('GET-MASTER-ADDR-BY-NAME', 'main')).toContain(String(replica.port));
      expect(JSON.stringify(await askSentinel('MASTER', 'main'))).not.toContain('failover_in_progress');
    }, 20_000);
  return { master, replica, sentinels, askSentinel, promoted, cache, ask, stampsOnReplica };
}

describe("the manual's Sentinel client", () => {
  it("invalidates on the new master after a failover, and a StaticCache's link leaves the old one", async () => {
    const { sentinels, askSentinel, promoted, cache, stampsOnReplica } = await replicatedApp();
    const link = oneTimeRedis(new Redis({ sentinels, name: 'main', lazyConnect: true }));
    await link.connect();
    try {
      await eventually(() => askSentinel('FAILOVER', 'main'));
      await promoted();
      // An invalidation may reject while the client reconnects, but one that resolves must count.
      await eventually(() => cache.invalidate({ pattern: '*' }));
      expect(await stampsOnReplica()).toEqual([]);
      // Sentinel itself closes the old master's connections only after eight seconds.
      await eventually(() => expect(link.status).toBe('end'), 4000);
    } finally {
      link.disconnect();
    }
  }, 40_000);

  it('misses after a failover that lost an invalidation, and after the old master is back in charge', async () => {
    const { master, replica, askSentinel, promoted, cache, ask } = await replicatedApp();
    const resumes = (id: string) => eventually(async () => expect(await ask(id)).toBe('HIT'), 10_000);
    await resumes('b');
    await eventually(async () => expect(await askRedis(replica.port, 'KEYS', '*entry:*')).toHaveLength(2));
    await eventually(async () => expect(JSON.stringify(await askSentinel('REPLICAS', 'main'))).toContain('"ok"'));
    await askRedis(master.port, 'ACL', 'SETUSER', 'default', '-psync', '-sync');
    await askRedis(master.port, 'CLIENT', 'KILL', 'TYPE', 'replica');
    await cache.invalidate({ pattern: '*' });
    await eventually(() => askSentinel('FAILOVER', 'main'));
    await promoted();
    await resumes('c');
    expect(await askRedis(replica.port, 'EXISTS', 'flintwork:key:GET:/a')).toBe(1);
    expect(await ask('a')).toBe('MISS');

    await askRedis(master.port, 'REPLICAOF', HOST, replica.port);
    await eventually(async () => expect(await askRedis(master.port, 'ROLE')).toContain('connected'), 10_000);
    await askRedis(master.port, 'REPLICAOF', 'NO', 'ONE');
    const onOldMaster = await serveItems(new RedisCache({ url: master.url, ...PATIENT }));
    expect(await onOldMaster.ask('b')).toBe('MISS');
  }, 40_000);

  it('recovers from a frozen master', async () => {
    const { master, askSentinel, promoted, cache, ask, stampsOnReplica } = await replicatedApp();
    await askSentinel('SET', 'main', 'down-after-milliseconds', 500);
    master.freeze();
    await promoted();
    await eventually(() => cache.invalidate({ pattern: '*' }), 10_000);
    expect(await stampsOnReplica()).toEqual([]);
    await eventually(async () => expect(await ask('b')).toBe('HIT'));
  }, 40_000);
});
