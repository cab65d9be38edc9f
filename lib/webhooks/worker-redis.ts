import type { Redis, RedisOptions } from 'ioredis';
import { clientOfUrl } from '../redis/client';
import type { QueueSettings } from './options';

// A job whose answer is lost with a dropped connection waits for its lease to end, so the worker is not hasty.
const SHORTEST_LIMIT_MS = 2000;

/** ioredis's `connectTimeout` ends once TCP has connected, which it does to a silent proxy too. */
function limitHandshake(client: Redis, limitMs: number): void {
  let timer: NodeJS.Timeout | undefined;
  client.on('connect', () => {
    timer = setTimeout(() => client.stream.destroy(new Error(`No answer within ${limitMs} ms`)), limitMs);
  });
  for (const event of ['ready', 'close']) client.on(event, () => clearTimeout(timer));
}

/** A client for a BullMQ worker, and a way to end it and its duplicates for good, whatever state the server is in. */
export function workerRedis(
  { url, timeoutMs }: QueueSettings,
  onError: (error: unknown) => void,
): { client: Redis; end(): void } {
  const limitMs = Math.max(timeoutMs, SHORTEST_LIMIT_MS);
  const clients: Redis[] = [];
  let ended = false;

  const make = (options: Pick<RedisOptions, 'connectionName' | 'maxRetriesPerRequest' | 'socketTimeout'>): Redis => {
    const client = clientOfUrl(url, {
      ...options,
      connectTimeout: limitMs,
      retryStrategy: (attempts) => Math.min(attempts * 50, 1000),
    });
    // BullMQ revives a connection that ends while it is waiting for it, even once the worker has closed.
    const connect = client.connect.bind(client);
    client.connect = () => (ended ? Promise.reject(new Error('Connection is closed.')) : connect());
    clients.push(client.on('error', onError));
    return client;
  };

  // Commands wait for the server's return, so that a delivery that was made is still marked as made.
  const client = make({ maxRetriesPerRequest: null, socketTimeout: limitMs });
  // BullMQ waits for jobs on a duplicate. That wait must fail with the connection, or its timer outlasts the app.
  client.duplicate = (({ connectionName }: RedisOptions = {}) => {
    const waiting = make({ connectionName, maxRetriesPerRequest: 0 });
    // A `socketTimeout` would cut the wait short. BullMQ reconnects when one is overdue, but sets no limit on that.
    limitHandshake(waiting, limitMs);
    return waiting;
  }) as Redis['duplicate'];
  return {
    client,
    end() {
      ended = true;
      for (const each of clients) each.disconnect();
    },
  };
}
