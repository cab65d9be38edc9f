import type { DirectAnswer, StaticStore } from '../engine/static-store';
import type { Logger, MaybePromise } from '../support';
import type { Entry } from './route/entry';
import { type Invalidation, type QueryRule, readInvalidation, spellingsOf } from './keys';
import { type CachePolicy, ignoredBy } from './options';

/** What a cache has counted in this process. */
export interface CacheStats {
  /** Look-ups that were answered from the cache. */
  hits: number;
  /** Times that the handler or method had to run instead. */
  misses: number;
  /** Operations that failed or ran out of time. */
  errors: number;
}

/** What a cache gets from an app that uses it. */
export interface CacheHost {
  readonly log: Logger;
  createStore(maxBytes: number): StaticStore;
}

export interface Stored {
  variant: string;
  entry: Entry;
  ttlMs: number;
  /** For how long it is kept after that. At most what its write was begun with. */
  staleMs: number;
  /** Set for one caller's entry under `recheckAfter`. Its variant is a digest. */
  isPersonal?: boolean;
  direct?: Pick<DirectAnswer, 'target' | 'when' | 'alsoIn304'> & { vary: readonly string[] };
}

/** A write that is begun before the handler runs. If its key or a tag is invalidated meanwhile, it stores nothing. */
export interface PendingWrite {
  /** The same for all pending writes of a key between two invalidations. */
  readonly epoch: string;
  /** Never fails. */
  store(stored: Stored): MaybePromise<void>;
  release(): void;
}

/** A further direct answer that is made from a stored one, such as its compressed form. */
export interface Derived {
  /** Tells apart those of one base. */
  id: string;
  entry: Entry;
  direct: Stored['direct'];
}

/** The requests that the guards would accept too, for a time. */
export interface Pass extends Pick<DirectAnswer, 'target' | 'when'> {
  ttlMs: number;
}

/** One cache as one app uses it. None of its methods fails. */
export interface CacheStorage {
  /** Resolves once connecting has succeeded or been given up on. */
  readonly ready?: Promise<void>;
  /** The entry may be stale. `tags` are those that it was written with. */
  read(key: string, variant: string, tags?: readonly string[]): MaybePromise<Entry | undefined>;
  /**
   * Called before a handler runs. Undefined while the cache cannot be reached, or is half invalidated. The entry is kept for `staleMs` after
   * its `ttlMs`.
   */
  beginWrite(
    key: string,
    ttlMs: number,
    tags?: readonly string[],
    staleMs?: number,
  ): MaybePromise<PendingWrite | undefined>;
  /** A value that changes with each invalidation, in any process, before that drops anything. */
  lastInvalidation(): MaybePromise<unknown>;
  /** Drops an entry that a refresh has shown to be wrong. The key's other variants may go with it. */
  discard(key: string, variant: string): MaybePromise<void>;
  /**
   * Stores nothing unless `base`, which was read or stored here, is still the entry of that key and variant.
   * What is added has the age and expiry of its base, and is served only while that is there.
   */
  addDerived?(key: string, variant: string, base: Entry, derived: Derived): void;
  hasDerived?(key: string, variant: string, base: Entry, id: string): boolean;
  /** Has the engine give that derived answer to the requests that a `Pass` describes. */
  addPass?(key: string, base: Entry, id: string, pass: Pass): void;
  close(): MaybePromise<void>;
}

/** What `StaticCache` and `ResponseCache` have in common. */
export abstract class BaseCache {
  /** @internal */
  readonly policy: CachePolicy & { ttl: number };
  /** @internal How long one request may wait for this cache, in all. */
  readonly timeoutMs: number;
  readonly #counts: CacheStats = { hits: 0, misses: 0, errors: 0 };
  readonly #queryRules = new Map<string, QueryRule>();

  /** @internal */
  constructor(policy: CachePolicy & { ttl: number }, timeoutMs = Infinity) {
    this.policy = policy;
    this.timeoutMs = timeoutMs;
    this.addQueryRule({ keysFrom: 'GET:/', ignored: ignoredBy(policy) });
  }

  /** @internal So that a key which is invalidated with an ignored parameter in it is found. */
  addQueryRule(rule: QueryRule): void {
    if (rule.ignored.length > 0) this.#queryRules.set(JSON.stringify(rule), rule);
  }

  /**
   * Drops entries. Once it resolves, none of them is served or stored again, even by a handler that is running.
   *
   * @example
   * await cache.invalidate({ pattern: 'GET:/tasks*' });
   * await cache.invalidate({ tags: ['task:7'] });
   */
  async invalidate(target: Invalidation): Promise<void> {
    const targets = spellingsOf(readInvalidation(target), this.#queryRules.values());
    await Promise.all(targets.map(async (each) => this.drop(each)));
  }

  /** @internal For a key as it is stored, which `invalidate` would decode a second time and so turn into another. */
  async invalidateStoredKey(key: string): Promise<void> {
    await this.drop({ key });
  }

  /** Counted in this process, since the cache was made. */
  stats(): CacheStats {
    return { ...this.#counts };
  }

  /** @internal */
  count(what: keyof CacheStats): void {
    this.#counts[what]++;
  }

  /** @internal Called once by each app that uses the cache, as it starts. */
  abstract open(host: CacheHost): CacheStorage;

  /** @internal */
  protected abstract drop(target: Invalidation): MaybePromise<void>;
}
