import type { Redis, RedisOptions } from 'ioredis';
import { clientOfUrl } from '../redis/client';

/** A client for a BullMQ worker, and a way to end it and its duplicates for good, whatever state the server is in. */
export function workerRedis(url: string, onError: (error: unknown) => void): { client: Redis; end(): void } {
  const clients: Redis[] = [];
  let ended = false;

  const make = (maxRetriesPerRequest: 0 | null, { connectionName }: RedisOptions = {}): Redis => {
    const client = clientOfUrl(url, {
      connectionName,
      maxRetriesPerRequest,
      retryStrategy: (attempts) => Math.min(attempts * 50, 1000),
      disconnectTimeout: 100,
      // After a failover, the old master still accepts connections.
      reconnectOnError: ({ message }) => message.startsWith('READONLY'),
    });
    // BullMQ revives a connection that ends while it is waiting for it, even once the worker has closed.
    const connect = client.connect.bind(client);
    client.connect = () => (ended ? Promise.reject(new Error('Connection is closed.')) : connect());
    clients.push(client.on('error', onError));
    return client;
  };

  // Commands wait for the server's return, so that a delivery that was made is still marked as made.
  const client = make(null);
  // BullMQ waits for jobs on a duplicate. That wait must fail with the connection, or its timer outlasts the app.
  client.duplicate = ((options?: RedisOptions) => make(0, options)) as Redis['duplicate'];
  return {
    client,
    end() {
      ended = true;
      for (const each of clients) each.disconnect();
    },
  };
}
