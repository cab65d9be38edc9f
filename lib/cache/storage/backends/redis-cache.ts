import { readRedisOption, readUrlOrClient, type RedisClient } from '../../../redis/client';
import type { CacheHost, CacheStorage } from '../../base-cache';
import { commonOptions, DEFAULT_TIMEOUT_MS, ResponseCache, type ResponseCacheOptions } from '../response-cache';
import { readKeyPrefix } from './key-prefix';
import { RedisBackend } from './redis-backend';
import { scopedStorage } from './scoped-storage';

/** The server of a `RedisCache`, as `url` or `client`, and the policy that its routes start from. */
export interface RedisCacheOptions extends ResponseCacheOptions {
  /** `redis://[user:password@]host[:port][/db]`, or `rediss://` for TLS. */
  url?: string;
  /** For Sentinel, Cluster or other options: an ioredis client, or a function that makes one, which the app then closes. */
  client?: RedisClient | (() => RedisClient);
  /** `flintwork:` by default. Apps that must not share entries need different ones. */
  keyPrefix?: string;
}

/**
 * A cache in Redis, shared by every process that has the same server and `keyPrefix`.
 *
 * @example
 * new App({ cache: new RedisCache({ url: 'redis://127.0.0.1:6379', ttl: 300 }) });
 */
export class RedisCache extends ResponseCache {
  readonly #backend: RedisBackend;

  constructor(options: RedisCacheOptions) {
    const common = commonOptions('RedisCache', options, ['url', 'client', 'keyPrefix']);
    const source = readUrlOrClient('RedisCache', options);
    const prefix = readKeyPrefix('RedisCache', options.keyPrefix);
    const backend = new RedisBackend(source, prefix, common.timeoutMs ?? DEFAULT_TIMEOUT_MS);
    super(backend, common);
    this.#backend = backend;
    this.label = `RedisCache${readRedisOption('RedisCache', options.url)}`;
  }

  /** @internal */
  override open(host?: Pick<CacheHost, 'log'>): CacheStorage {
    this.#backend.log = host?.log ?? this.#backend.log;
    // A restart or a failover may bring deleted stamps back, so no entry from before one may count.
    return scopedStorage(super.open(host), () => this.#backend.identity.name);
  }
}
