import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { MemcachedCache, RedisCache, type ResponseCache } from 'flintwork';
import { Redis } from 'ioredis';
import { MemcachedConnection } from '../../lib/cache/storage/backends/memcached-connection';
import { LEVEL } from '../support/serve';
import { askRedis, HOST, type ServerProcess, startMemcached, startRedis } from '../support/servers';
import { eventually, sleep } from '../support/waiting';
import { PATIENT, serveItems } from './support';

type Items = Awaited<ReturnType<typeof serveItems>>;

const resumes = (client: Items, id = 'a') => eventually(async () => expect(await client.ask(id)).toBe('HIT'));

/** Four clients ask, and check each answer, until `during` ends. It can wait for the requests that are under way. */
async function underTraffic(client: Items, during: (underWay: () => Promise<unknown>) => Promise<void>) {
  let isOver = false;
  const latest = new Map<string, Promise<unknown>>();
  const underWay = () => Promise.all(latest.values());
  const ask = async (id: string) => {
    for (let count = 0; !isOver && count < 5000; count++) {
      latest.set(id, client.ask(id));
      await latest.get(id);
      await sleep(2);
    }
  };
  await Promise.all([...[...'abcd'].map(ask), during(underWay).finally(() => (isOver = true))]);
}

describe.each<[string, () => Promise<ServerProcess>, (port: number) => ResponseCache]>([
  ['Redis', startRedis, (port) => new RedisCache({ url: `redis://${HOST}:${port}` })],
  [
    "Redis, through a client with ioredis's defaults",
    startRedis,
    (port) => new RedisCache({ client: () => new Redis(port, HOST) }),
  ],
  ['Memcached', startMemcached, (port) => new MemcachedCache({ port })],
])('%s', (_, start, makeCache) => {
  const FAULTS = [
    ['killed', 'kill', 'start'],
    ['frozen', 'freeze', 'thaw'],
  ];

  it.each(FAULTS)('fails no request when %s under traffic, and resumes', async (_, fault, cure) => {
    const server = await start();
    const cache = makeCache(server.port);
    const client = await serveItems(cache, 2000);
    await underTraffic(client, async (underWay) => {
      await resumes(client);
      const warnings = client.logged(LEVEL.warn).length;
      await server[fault]();
      await eventually(() => expect(client.logged(LEVEL.warn)).toHaveLength(warnings + 1));
      await expect(cache.invalidate({ key: 'GET:/a' })).rejects.toThrow('could not invalidate GET:/a');
      await expect(cache.invalidate({ pattern: 'GET:*' })).rejects.toThrow('could not invalidate');
      // By default ioredis keeps a command whose connection is lost, so one sent before the fault fails only at its deadline.
      await underWay();
      // Requests no longer go to the server, so none of them can time out.
      const { errors } = cache.stats();
      for (let round = 0; round < 20; round++) expect(await client.ask()).toBe('MISS');
      expect(cache.stats().errors).toBe(errors);
      expect(client.logged(LEVEL.warn).filter(({ msg }) => msg.includes('is failing'))).toHaveLength(warnings + 1);
      await server[cure]();
      await resumes(client);
    });
  });

  it.each(FAULTS)('starts, serves and closes while %s', async (_, fault, cure) => {
    const server = await start();
    await server[fault]();
    const [client, closing] = await Promise.all([
      serveItems(makeCache(server.port)),
      serveItems(makeCache(server.port)),
    ]);
    expect([await client.ask(), client.logged(LEVEL.warn).length]).toEqual(['MISS', 1]);
    await closing.close();
    await server[cure]();
    await resumes(client);
  });
});

describe('Redis', () => {
  it('keeps a password out of logs and errors', async () => {
    const { port } = await startRedis('--requirepass', 'right-secret');
    const wrong = new RedisCache({ url: `redis://:wrong-secret@${HOST}:${port}/1` });
    const client = await serveItems(wrong);
    const error = await wrong.invalidate({ key: 'k' }).catch((thrown) => thrown);
    expect(client.logged(LEVEL.warn)[0].msg).toContain(
      `RedisCache at ${HOST}:${port} is failing, so handlers answer without it: WRONGPASS`,
    );
    expect(JSON.stringify([client.logs, error.stack, error.cause, wrong])).not.toContain('secret');
    await resumes(await serveItems(new RedisCache({ url: `redis://:right-secret@${HOST}:${port}/1` })));
  });

  it('runs no command after reconnecting that was given up on, and leaves a given client open', async () => {
    const server = await startRedis();
    const own = new Redis(server.port, HOST, { lazyConnect: true }).on('error', () => {});
    const cache = new RedisCache({ client: own });
    const client = await serveItems(cache);
    await server.kill();
    await eventually(() => expect(own.status).not.toBe('ready'));
    await expect(cache.invalidate({ key: 'GET:/a' })).rejects.toThrow();
    await server.start();
    await resumes(client);
    await client.close();
    expect(await own.info('commandstats').finally(() => own.disconnect())).not.toContain('unlink');
  });

  it('serves on while writes fail, and takes a key of another type for a miss', async () => {
    const server = await startRedis();
    const client = await serveItems(new RedisCache({ url: server.url, ...PATIENT }));
    await askRedis(server.port, 'LPUSH', 'flintwork:key:GET:/a', 'x');
    expect([await client.ask(), await client.ask()]).toEqual(['MISS', 'HIT']);
    await askRedis(server.port, 'CONFIG', 'SET', 'maxmemory', 1);
    await client.ask('b');
    expect(client.logged(LEVEL.warn)[0].msg).toContain('OOM');
    await askRedis(server.port, 'CONFIG', 'SET', 'maxmemory', 0);
    await resumes(client, 'b');
  });

  it('is invalidated from outside any app, which leaves no connection', async () => {
    const { url, port } = await startRedis();
    const client = await serveItems(new RedisCache({ url, ...PATIENT }));
    await client.ask();
    await new RedisCache({ url, ...PATIENT }).invalidate({ pattern: 'GET:/*' });
    expect(await client.ask()).toBe('MISS');
    await client.close();
    await eventually(async () => expect(await askRedis(port, 'INFO', 'clients')).toContain('connected_clients:1\r'));
  });
});

describe('Memcached', () => {
  /** Passes bytes to the server and back, until told to cut the next large reply short. */
  async function faultyProxy(port: number) {
    const proxy = { port: 0, sockets: new Set<Socket>(), cut: undefined as ((socket: Socket) => void) | undefined };
    const server = createServer((socket) => {
      const upstream = connect(port, HOST).on('error', () => {});
      proxy.sockets.add(socket);
      socket
        .on('error', () => {})
        .on('close', () => (proxy.sockets.delete(socket), upstream.destroy()))
        .pipe(upstream);
      upstream.on('data', (reply) => {
        const cut = reply.length > 1000 && proxy.cut;
        socket.write(cut ? reply.subarray(0, 500) : reply);
        if (!cut) return;
        proxy.cut = undefined;
        upstream.removeAllListeners('data');
        cut(socket);
      });
    });
    await once(server.listen(0, HOST).unref(), 'listening');
    proxy.port = (server.address() as AddressInfo).port;
    return proxy;
  }

  it.each([
    ['silence', () => {}, {}],
    ['a clean close', (socket: Socket) => void socket.end(), PATIENT],
  ])('never joins half a reply, followed by %s, to the next', async (_, cut, options) => {
    const proxy = await faultyProxy((await startMemcached()).port);
    const client = await serveItems(new MemcachedCache({ port: proxy.port, poolSize: 1, ...options }), 2000);
    await resumes(client, 'a');
    await resumes(client, 'b');
    proxy.cut = cut;
    expect(await client.ask('a')).toBe('MISS');
    expect(client.logged(LEVEL.warn).at(-1).msg).toMatch(
      options === PATIENT ? 'connection was closed' : 'No answer within 250 ms',
    );
    await resumes(client, 'b');
    await resumes(client, 'a');
  });

  it('keeps a pool, is deaf to MEMCACHE_* variables, logs nothing to the console, and stays closed', async () => {
    const proxy = await faultyProxy((await startMemcached()).port);
    const log = jest.spyOn(console, 'log');
    Object.assign(process.env, { MEMCACHE_USERNAME: 'other', MEMCACHE_PASSWORD: 'other' });
    const cache = new MemcachedCache({ port: proxy.port, poolSize: 3, maxSize: 2 ** 22, ...PATIENT });
    const client = await serveItems(cache, 600_000);
    // The second is over the server's limit for an item, which is no outage.
    expect([await client.ask('a'), await client.ask('bb'), await client.ask('bb'), await client.ask('a')]).toEqual([
      'MISS',
      'MISS',
      'MISS',
      'HIT',
    ]);
    expect([proxy.sockets.size, cache.stats().errors, log.mock.calls]).toEqual([3, 0, []]);
    await client.close();
    await eventually(() => expect(proxy.sockets.size).toBe(0));
  });

  it('retires a connection before its sequence number can overflow, once its requests have ended', async () => {
    const proxy = await faultyProxy((await startMemcached()).port);
    const connection = new MemcachedConnection({ host: HOST, port: proxy.port }, 10_000, 2);
    const replies = Promise.all([1, 2].map(() => connection.run((client) => client.get('k'))));
    expect(connection.isUsable).toBe(false);
    expect(await replies).toMatchObject([{ value: null }, { value: null }]);
    await eventually(() => expect(proxy.sockets.size).toBe(0));
  });
});
