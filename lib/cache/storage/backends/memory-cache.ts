import { LRUCache } from 'lru-cache';
import { checkPositive } from '../../../support';
import type { CacheBackend } from '../backend';
import type { CacheHost, CacheStorage } from '../../base-cache';
import { type Invalidation, matchesPattern } from '../../keys';
import { DEFAULT_MAX_BYTES } from '../../options';
import { commonOptions, ResponseCache, type ResponseCacheOptions } from '../response-cache';
import type { LocalCopy } from '../../sync/cache-sync';
import { WorkerSync } from '../../sync/worker-sync';

/** The size of a `MemoryCache`, and the policy that its routes start from. */
export interface MemoryCacheOptions extends ResponseCacheOptions {
  /** Bytes of memory, keys and bookkeeping included; 64 MiB by default. */
  maxBytes?: number;
}

/** About what V8 needs for a Buffer and its place in the LRU. */
const OVERHEAD = 300;

function memoryBackend(maxBytes: number): CacheBackend {
  const values = new LRUCache<string, Buffer>({
    maxSize: Math.min(Math.ceil(maxBytes), Number.MAX_SAFE_INTEGER),
    sizeCalculation: (value, key) => value.length + 2 * key.length + OVERHEAD,
  });
  return {
    get: (key) => values.get(key),
    set: (key, value, ttl) => values.set(key, value, { ttl: ttl * 1000 }),
    touch: (key, ttl) => values.set(key, values.get(key), { ttl: ttl * 1000 }),
    delete: (key) => values.delete(key),
    deleteMatching(pattern) {
      for (const key of [...values.keys()]) if (matchesPattern(pattern, key)) values.delete(key);
    },
  };
}

/**
 * An LRU in this process. It is the app's cache unless the `cache` option names another.
 * Under `workers`, invalidating it reaches every worker.
 */
export class MemoryCache extends ResponseCache {
  readonly #sync: WorkerSync;

  constructor(options: MemoryCacheOptions = {}) {
    const common = commonOptions('MemoryCache', options, ['maxBytes']);
    checkPositive('MemoryCache', 'maxBytes', options.maxBytes);
    super(memoryBackend(options.maxBytes ?? DEFAULT_MAX_BYTES), common);
    const copy: LocalCopy = { drop: (target) => super.drop(target), countError: () => this.count('errors') };
    this.#sync = new WorkerSync(copy, 'MemoryCache', new.target);
  }

  /** @internal */
  override open(host?: Pick<CacheHost, 'log'>): CacheStorage {
    const storage = super.open(host);
    // With no app, nothing would close it, and nothing can name it to invalidate it.
    return host ? this.#sync.attach(storage, host.log) : storage;
  }

  /** @internal */
  protected override drop(target: Invalidation): Promise<void> {
    return this.#sync.invalidate(target);
  }
}
