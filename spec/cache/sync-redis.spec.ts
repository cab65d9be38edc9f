import { StaticCache } from 'flintwork';
import { Cluster, Redis } from 'ioredis';
import { LEVEL } from '../support/serve';
import { askRedis, freePort, HOST, startRedis, startRedisCluster, startSentinel } from '../support/servers';
import { eventually, sleep } from '../support/waiting';
import { serveItems } from './support';
import { Connection, freeze, Source, startApp, thaw } from './synced-apps';

// Several of these wait for a lease to end.
jest.setTimeout(60_000);

const STATIC = { key: 'GET:/static' };

let redis: Awaited<ReturnType<typeof startRedis>>;

beforeAll(async () => {
  redis = await startRedis();
});

async function serveWarm(cache: StaticCache, id = 'a') {
  const client = await serveItems(cache);
  await eventually(async () => expect(await client.ask(id)).toBe('HIT'));
  return client;
}

it('three processes serve nothing old, with one frozen and Redis restarted under traffic', async () => {
  const server = await startRedis();
  const source = new Source();
  const apps = await Promise.all(['native', 'node', 'native'].map((engine) => startApp(source, engine, server.url)));
  const readers = await Promise.all(apps.map(({ url }) => Connection.to(url)));
  const writer = await readers[0].another();
  const stopped = readers[2].pid;
  const stale: string[] = [];
  let written = 0;
  let resolved = 0;
  let isRunning = true;

  const traffic = readers.map(async (reader) => {
    while (isRunning) {
      const oldestAllowed = resolved;
      const value = Number(await reader.get('/static'));
      if (!(value >= oldestAllowed)) stale.push(`${reader.pid} gave ${value} after ${oldestAllowed}`);
      await sleep(2);
    }
  });
  const write = async () => {
    written++;
    source.set(written);
    const hasResolved = await writer.invalidate(STATIC);
    if (hasResolved) resolved = written;
    return hasResolved;
  };
  const writeWhileAllHold = async () => {
    for (let round = 0; round < 5; round++) {
      for (const reader of readers) await (await reader.another()).warm('/static');
      await eventually(async () => expect(await write()).toBe(true));
    }
  };

  try {
    await writeWhileAllHold();
    const late = await readers[2].another();
    await late.warm('/static');
    freeze(stopped);
    await server.kill();
    expect(await write()).toBe(false);
    // The new server knows nothing of the lease that the frozen process still holds.
    await server.start();
    await eventually(async () => expect(await write()).toBe(true));
    const answer = late.get('/static');
    await sleep(50);
    thaw(stopped);
    expect(await answer).toBe(String(resolved));
    await writeWhileAllHold();
  } finally {
    isRunning = false;
    thaw(stopped);
    await Promise.all(traffic);
  }
  expect(stale).toEqual([]);
  expect((await readers[2].status()).nativeHits).toBeGreaterThan(0);
});

it('waits for a lease that Redis forgot by restarting from an older snapshot', async () => {
  const server = await startRedis();
  const script = new StaticCache({ redis: server.url });
  await script.invalidate(STATIC);
  await askRedis(server.port, 'SAVE');
  const source = new Source();
  const held = await Connection.to((await startApp(source, 'native', server.url)).url);
  await held.warm('/static');
  // With its event loop held, the process cannot notice that its link is gone, and C goes on answering.
  await (await held.another()).send('POST', '/hold');
  await server.kill();
  await server.start();
  source.set('new');
  await eventually(() => script.invalidate(STATIC));
  const answer = held.get('/static');
  await sleep(100);
  source.set('go on');
  expect(await answer).toBe('go on');
});

it('is invalidated by tag from a script, also for a handler that is running', async () => {
  const source = new Source();
  const app = await Connection.to((await startApp(source, 'node', redis.url)).url);
  await app.warm('/static');
  source.set('held');
  const held = (await app.another()).get('/slow');
  await eventually(async () => expect((await app.status()).isHolding).toBe(true));
  source.set('new');
  const script = new StaticCache({ redis: redis.url });
  await script.invalidate({ tags: ['slow'] });
  await app.send('POST', '/release');
  expect([await held, await app.get('/slow'), await app.get('/static')]).toEqual(['held', 'new', '0']);
  await script.invalidate({ tags: ['values'] });
  expect(await app.get('/static')).toBe('new');
});

it('reaches only caches with the same prefix and database, and decodes a key once', async () => {
  const make = (url: string, keyPrefix?: string) => new StaticCache({ redis: url, keyPrefix });
  const caches = [make(redis.url), make(redis.url, 'other:'), make(`${redis.url}/1`)];
  const clients = await Promise.all(caches.map((cache) => serveItems(cache)));
  const areHits = () => Promise.all(clients.map(async (client) => (await client.get('/%2541')).headers['x-cache']));
  await eventually(async () => expect(await areHits()).toEqual(['HIT', 'HIT', 'HIT']));
  await make(redis.url).invalidate({ key: 'GET:/%2541' });
  expect(await areHits()).toEqual(['MISS', 'HIT', 'HIT']);
});

it.each([
  ['its link is lost', () => askRedis(redis.port, 'CLIENT', 'KILL', 'TYPE', 'pubsub')],
  ['a message has another version', () => askRedis(redis.port, 'PUBLISH', 'flintwork:static-sync:0', '{"version":2}')],
  ['it has missed a message', () => askRedis(redis.port, 'HINCRBY', 'flintwork:static-sync', 'sequence', 1)],
  ['Redis is flushed', () => askRedis(redis.port, 'FLUSHALL')],
])('drops what it holds when %s, and then stores again', async (_, disturb) => {
  const cache = new StaticCache({ redis: redis.url });
  const client = await serveWarm(cache);
  await disturb();
  await eventually(() => expect(cache.stats().entries).toBe(0));
  await eventually(async () => expect(await client.ask()).toBe('HIT'));
});

it('starts without Redis, stores nothing, and rejects invalidations without naming the password', async () => {
  const address = `${HOST}:${await freePort()}`;
  const cache = new StaticCache({ redis: `redis://:secret@${address}` });
  const client = await serveItems(cache);
  expect([await client.ask(), await client.ask()]).toEqual(['MISS', 'MISS']);
  const refusal = `connect ECONNREFUSED ${address}`;
  await expect(cache.invalidate(STATIC)).rejects.toThrow(
    new Error(`StaticCache on Redis at ${address} could not invalidate {"key":"GET:/static"}: ${refusal}`),
  );
  expect(client.logged(LEVEL.warn).map(({ msg }) => msg)).toEqual([
    `StaticCache on Redis at ${address} has no lease, so handlers answer without it: ${refusal}`,
  ]);
});

it('stops serving, and rejects, while Redis is frozen', async () => {
  const server = await startRedis();
  const cache = new StaticCache({ redis: server.url });
  const client = await serveWarm(cache);
  server.freeze();
  await expect(cache.invalidate(STATIC)).rejects.toThrow('No answer within 3000 ms');
  expect([await client.ask(), await client.ask()]).toEqual(['MISS', 'MISS']);
  server.thaw();
  await eventually(async () => expect(await client.ask()).toBe('HIT'));
});

it.each([
  ['one server', async () => new Redis(redis.url, { keyPrefix: 'mine:' })],
  [
    'Sentinel',
    async () => new Redis({ sentinels: [{ host: HOST, port: (await startSentinel(redis)).port }], name: 'main' }),
  ],
  ['a Cluster', async () => new Cluster([{ host: HOST, port: (await startRedisCluster())[0].port }])],
])("works with the user's client for %s, and leaves it open", async (_, connect) => {
  const given = await connect();
  try {
    const client = await serveWarm(new StaticCache({ redis: given }));
    await new StaticCache({ redis: given }).invalidate({ key: 'GET:/a' });
    expect(await client.ask()).toBe('MISS');
    await client.app.close();
    expect(await given.ping()).toBe('PONG');
  } finally {
    given.disconnect();
  }
});

it.each([
  [{ redis: 'localhost:6379' }, 'the URL is not of the form'],
  [{ redis: {} }, 'redis must be a URL or an ioredis client'],
  [{ redis: null }, 'redis must be a URL or an ioredis client'],
  [{ keyPrefix: 'shop:' }, 'keyPrefix needs redis'],
])('refuses %j', (options, message) => {
  expect(() => new StaticCache(options as never)).toThrow(message);
});
