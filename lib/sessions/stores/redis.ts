import { readKeyPrefix } from '../../cache/storage/backends/key-prefix';
import { badOption } from '../../errors';
import { failFastRedis, type Ioredis, redisAddress, type RedisClient } from '../../redis/client';
import { RedisConnection } from '../../redis/connection';
import { byDeadline, checkOptionNames, ignore, within } from '../../support';
import type { SessionStore } from './store';

export interface RedisSessionStoreOptions {
  /** `redis://[user:password@]host[:port][/db]`, or `rediss://` for TLS. */
  url?: string;
  /** For Sentinel, Cluster or other options: an ioredis client, or a function that makes one, which the app then closes. */
  client?: RedisClient | (() => RedisClient);
  /** `flintwork:` by default. */
  keyPrefix?: string;
  /** How long a command may take; 1000 by default. */
  timeoutMs?: number;
}

const CONNECT_MS = 2000;

const REPLACE = `
if redis.call('STRLEN', KEYS[1]) == 0 then return 0 end
redis.call('SET', KEYS[1], ARGV[1], 'EX', ARGV[2])
return 1`;

function sourceOf({ url, client }: RedisSessionStoreOptions): RedisClient | (() => RedisClient) {
  const isClient = typeof client === 'function' || typeof client?.defineCommand === 'function';
  if (isClient && url === undefined) return client;
  if (client !== undefined || url === undefined)
    throw badOption('RedisSessionStore needs exactly one of url and client, which is an ioredis client.');
  redisAddress('RedisSessionStore', url);
  return () => failFastRedis(url);
}

/**
 * Keeps sessions in Redis, for every process that has the same server and `keyPrefix`.
 *
 * @example
 * new Sessions({ secret, store: new RedisSessionStore({ url: 'redis://127.0.0.1:6379' }) })
 */
export class RedisSessionStore implements SessionStore {
  readonly #connection: RedisConnection;
  readonly #prefix: string;
  readonly #timeoutMs: number;
  /** Several `Sessions`, or several apps, may share one store. */
  #users = 0;

  constructor(options: RedisSessionStoreOptions) {
    checkOptionNames('RedisSessionStore', options, ['url', 'client', 'keyPrefix', 'timeoutMs']);
    const { keyPrefix, timeoutMs = 1000 } = options;
    if (!Number.isFinite(timeoutMs) || timeoutMs <= 0)
      throw badOption('RedisSessionStore: timeoutMs must be a number above zero.');
    this.#connection = new RedisConnection(sourceOf(options));
    this.#prefix = `${readKeyPrefix('RedisSessionStore', keyPrefix)}session:`;
    this.#timeoutMs = timeoutMs;
  }

  /** An app starts without Redis too, and sessions work from when it can be reached. */
  async onStart(): Promise<void> {
    this.#users++;
    await within(CONNECT_MS, this.#connection.connect().catch(ignore), ignore);
  }

  onStop(): void {
    this.#users--;
    if (this.#users === 0) this.#connection.close();
  }

  async get(id: string): Promise<string | undefined> {
    const record = await this.#ask((redis) => redis.get(this.#prefix + id));
    return record ?? undefined;
  }

  async add(id: string, record: string, ttl: number): Promise<void> {
    await this.#ask((redis) => redis.set(this.#prefix + id, record, 'EX', ttl, 'NX'));
  }

  async replace(id: string, record: string, ttl: number): Promise<boolean> {
    const written = await this.#ask((redis) => redis.eval(REPLACE, 1, this.#prefix + id, record, ttl));
    return Number(written) === 1;
  }

  async #ask<T>(command: (redis: Ioredis) => Promise<T>): Promise<T> {
    try {
      return await byDeadline(this.#timeoutMs, command(this.#connection.ready()));
    } catch (error) {
      // ioredis puts a refused command's arguments on its error, and they would bring the session into the log.
      Reflect.deleteProperty(error as object, 'command');
      throw error;
    }
  }
}
