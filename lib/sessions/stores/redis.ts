import { readKeyPrefix } from '../../cache/storage/backends/key-prefix';
import { readUrlOrClient, type RedisClient } from '../../redis/client';
import { RedisConnection } from '../../redis/connection';
import { checkOptionNames, checkPositive } from '../../support';
import type { SessionStore } from './store';

/** The server of a `RedisSessionStore`, as `url` or `client`, and how long to wait for it. */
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

const REPLACE = `
if redis.call('STRLEN', KEYS[1]) == 0 then return 0 end
redis.call('SET', KEYS[1], ARGV[1], 'EX', ARGV[2])
return 1`;

/**
 * Keeps sessions in Redis, for every process that has the same server and `keyPrefix`.
 *
 * @example
 * new Sessions({ secret, store: new RedisSessionStore({ url: 'redis://127.0.0.1:6379' }) })
 */
export class RedisSessionStore implements SessionStore {
  readonly #redis: RedisConnection;
  readonly #prefix: string;

  constructor(options: RedisSessionStoreOptions) {
    checkOptionNames('RedisSessionStore', options, ['url', 'client', 'keyPrefix', 'timeoutMs']);
    const { keyPrefix, timeoutMs = 1000 } = options;
    checkPositive('RedisSessionStore', 'timeoutMs', timeoutMs);
    this.#redis = new RedisConnection(readUrlOrClient('RedisSessionStore', options), timeoutMs);
    this.#prefix = `${readKeyPrefix('RedisSessionStore', keyPrefix)}session:`;
  }

  /** An app starts without Redis too, and sessions work from when it can be reached. */
  async onStart(): Promise<void> {
    await this.#redis.start();
  }

  onStop(): void {
    this.#redis.stop();
  }

  async get(id: string): Promise<string | undefined> {
    const record = await this.#redis.ask((redis) => redis.get(this.#prefix + id));
    return record ?? undefined;
  }

  async add(id: string, record: string, ttl: number): Promise<void> {
    await this.#redis.ask((redis) => redis.set(this.#prefix + id, record, 'EX', ttl, 'NX'));
  }

  async replace(id: string, record: string, ttl: number): Promise<boolean> {
    const written = await this.#redis.ask((redis) => redis.eval(REPLACE, 1, this.#prefix + id, record, ttl));
    return Number(written) === 1;
  }
}
