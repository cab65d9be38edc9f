import { RedisCache } from 'flintwork';
import { Redis } from 'ioredis';
import { failFastRedis } from '../../lib/redis/client';
import { ignore } from '../../lib/support';
import { workerRedis } from '../../lib/webhooks/worker-redis';
import { PATIENT, serveItems } from '../cache/support';
import { askRedis, HOST, startRedis } from '../support/servers';
import { eventually } from '../support/waiting';

const CLIENTS: [string, (url: string) => Redis][] = [
  ['a client that fails fast', failFastRedis],
  ['a client that queues commands', (url) => workerRedis({ url, timeoutMs: 1000 }, ignore).client],
  ["that client's duplicate", (url) => duplicateOf(workerRedis({ url, timeoutMs: 1000 }, ignore).client)],
];

function duplicateOf(client: Redis): Redis {
  client.disconnect();
  return client.duplicate();
}

const keyspace = async (port: number) => String(await askRedis(port, 'INFO', 'keyspace')).match(/db\d+/g) ?? [];

describe.each(CLIENTS)('%s', (_name, makeClient) => {
  it.each([
    ['RESP3', []],
    ['RESP2', ['--rename-command', 'HELLO', '']],
  ])('runs nothing while SELECT is refused, and recovers, with %s', async (_protocol, flags) => {
    const { url, port } = await startRedis(...flags);
    await askRedis(port, 'ACL', 'SETUSER', 'default', '-select');
    const errors: string[] = [];
    const client = makeClient(`${url}/5`).on('error', ({ message }) => errors.push(message));
    const write = () => client.set('key', 'value').catch(ignore);
    client.on('connect', write).on('ready', write);
    try {
      await eventually(() => expect(errors.length).toBeGreaterThanOrEqual(2));
      expect(await keyspace(port)).toEqual([]);
      expect(errors[0]).toMatch(/^Redis refused to select database 5: NOPERM/);

      await askRedis(port, 'ACL', 'SETUSER', 'default', '+select');
      await eventually(async () => expect(await keyspace(port)).toEqual(['db5']));
    } finally {
      client.disconnect();
    }
  });
});

it.each([
  ['a URL', (port: number) => ({ url: `redis://${HOST}:${port}/5` })],
  ["a user's client", (port: number) => ({ client: () => new Redis({ host: HOST, port, db: 5 }) })],
])('a RedisCache with %s stays out of database 0, and recovers', async (_name, source) => {
  const { port } = await startRedis();
  await askRedis(port, 'ACL', 'SETUSER', 'default', '-select');
  const cache = new RedisCache({ ...source(port), ...PATIENT });
  const { ask } = await serveItems(cache);
  await ask('a');
  await expect(cache.invalidate({ pattern: '*' })).rejects.toThrow('NOPERM');
  expect(await keyspace(port)).toEqual([]);

  await askRedis(port, 'ACL', 'SETUSER', 'default', '+select');
  await askRedis(port, 'CLIENT', 'KILL', 'TYPE', 'normal');
  await eventually(async () => expect(await ask('a')).toBe('HIT'));
  expect(await keyspace(port)).toEqual(['db5']);
});
