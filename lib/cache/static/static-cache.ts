import { hash } from 'node:crypto';
import type { DirectAnswer, StaticEntry, StaticStore } from '../../engine/static-store';
import { badOption } from '../../errors';
import { valuesOf } from '../../http/headers';
import type { RedisClient } from '../../redis/client';
import { checkPositive, onFirstUse } from '../../support';
import { readKeyPrefix } from '../storage/backends/key-prefix';
import { BaseCache, type CacheHost, type CacheStats, type CacheStorage, type Stored } from '../base-cache';
import { addVary } from '../route/directives';
import { type Entry } from '../route/entry';
import { type Invalidation, matchesPattern, spellingsOf } from '../keys';
import { type CachePolicy, checkPolicy, DEFAULT_MAX_BYTES } from '../options';
import { PendingWrites } from './pending-writes';
import { withStaleCopies } from './stale-copies';
import type { CacheSync, LocalCopy } from '../sync/cache-sync';
import { WorkerSync } from '../sync/worker-sync';
import { TaggedEntries } from './tagged-entries';
import { NO_TAGS } from '../tags';

const loadRedisSync = onFirstUse(() => require('../sync/redis-sync') as typeof import('../sync/redis-sync'));

/** The size and reach of a `StaticCache`, and the policy that its routes start from. */
export interface StaticCacheOptions extends CachePolicy {
  /** Bytes of memory, keys and bookkeeping included; 64 MiB by default. */
  maxBytes?: number;
  /** Lets stored answers pass the route's middleware, permissions and plugins, and so reach anyone. */
  public?: boolean;
  /** A URL or an ioredis client, through which invalidations reach other machines. Answers stay in each process. */
  redis?: string | RedisClient;
  /** With `redis`; `flintwork:` by default. Caches with one server and prefix get each other's invalidations. */
  keyPrefix?: string;
}

/** What a `StaticCache` has counted and holds in this process. Its `hits` include the direct ones. */
export interface StaticCacheStats extends CacheStats {
  /** How many are stored now. */
  entries: number;
  /** The memory in use now, which `maxBytes` limits. */
  bytes: number;
  /** The hits that the engine answered by itself, before Fastify. */
  directHits: number;
  /** The direct hits that the native engine's thread sent, without running any JavaScript. */
  nativeHits: number;
}

function directAnswer({ entry, direct }: Pick<Stored, 'entry' | 'direct'>): DirectAnswer | undefined {
  if (!direct) return undefined;
  const all = { ...entry.headers, 'x-cache': 'HIT' };
  addVary(all, direct.vary);
  const headers = Object.entries(all).flatMap(([name, values]) =>
    valuesOf(values).map((value) => [name, value] as const),
  );
  return { target: direct.target, when: direct.when, status: entry.status, headers, alsoIn304: direct.alsoIn304 };
}

const NO_BODY = Buffer.alloc(0);

let lastSerial = 0;

/** By body, for which a store gives the same Buffer each time that it can. */
const parsedEntries = new WeakMap<Buffer, Entry>();

function entryOf({ meta, body }: Pick<StaticEntry, 'meta' | 'body'>): Entry {
  const known = parsedEntries.get(body);
  if (known) return known;
  const entry = { ...(JSON.parse(meta) as Omit<Entry, 'body'>), body };
  parsedEntries.set(body, entry);
  return entry;
}

/** No route's variant and no method's begins with NUL. */
function derivedVariant(base: Entry, id: string): string {
  return `\0${base.serial} ${id}`;
}

/**
 * Keeps answers in the engine, which sends them without running any JavaScript. Entries have no expiry by default.
 *
 * @example
 * `@Get('/countries') @Cache(StaticCache) countries() {}`
 */
export class StaticCache extends BaseCache {
  /** @internal */
  readonly isPublic: boolean;
  readonly #maxBytes: number;
  /** One for each running app, so that two apps never see each other's answers. */
  readonly #stores = new Set<StaticStore>();
  readonly #pendingWrites = new PendingWrites();
  readonly #tagged: TaggedEntries;
  readonly #sync: CacheSync;
  #invalidations = 0;
  #pastDirectHits = 0;
  #pastNativeHits = 0;

  constructor(options: StaticCacheOptions = {}) {
    checkPolicy('StaticCache', options, ['maxBytes', 'public', 'redis', 'keyPrefix']);
    checkPositive('StaticCache', 'maxBytes', options.maxBytes);
    const { maxBytes = DEFAULT_MAX_BYTES, public: isPublic, redis, keyPrefix, ...policy } = options;
    if (redis === undefined && keyPrefix !== undefined) throw badOption('StaticCache: keyPrefix needs redis.');
    super({ ...policy, ttl: policy.ttl ?? Infinity });
    this.#maxBytes = Math.min(Math.ceil(maxBytes), Number.MAX_SAFE_INTEGER);
    this.#tagged = new TaggedEntries(this.#stores, this.#maxBytes, (key) => this.#dropKey(key));
    this.isPublic = isPublic === true;
    const copy: LocalCopy = {
      drop: (target) => this.#dropHere(target),
      setLease: (endsAt) => this.#stores.forEach((store) => store.setLease(endsAt)),
      countError: () => this.count('errors'),
    };
    this.#sync =
      redis === undefined
        ? new WorkerSync(copy, 'StaticCache', new.target)
        : new (loadRedisSync().RedisSync)(copy, redis, readKeyPrefix('StaticCache', keyPrefix));
  }

  override stats(): StaticCacheStats {
    const stores = [...this.#stores].map((store) => store.stats());
    const sum = (name: 'entries' | 'bytes' | 'directHits' | 'nativeHits'): number =>
      stores.reduce((total, store) => total + store[name], 0);
    const { hits, ...others } = super.stats();
    const directHits = this.#pastDirectHits + sum('directHits');
    const nativeHits = this.#pastNativeHits + sum('nativeHits');
    return { hits: hits + directHits, ...others, entries: sum('entries'), bytes: sum('bytes'), directHits, nativeHits };
  }

  /** @internal */
  override open(host: CacheHost): CacheStorage {
    return this.#sync.attach(this.#openStore(host), host.log);
  }

  /** @internal */
  protected override drop(target: Invalidation): Promise<void> {
    return this.#sync.invalidate(target);
  }

  #openStore(host: CacheHost): CacheStorage {
    const store = host.createStore(this.#maxBytes);
    this.#stores.add(store);
    const read = (key: string, variant: string): Entry | undefined => {
      const found = store.get(key, variant);
      return found && entryOf(found);
    };
    return withStaleCopies({
      read,
      beginWrite: (key, _ttlMs, tags = NO_TAGS) => {
        const put = (stored: Stored): void => {
          lastSerial++;
          stored.entry.serial = lastSerial;
          const { body, ...meta } = stored.entry;
          store.set({
            key,
            variant: stored.variant,
            meta: JSON.stringify(meta),
            body,
            ttlMs: stored.ttlMs,
            direct: directAnswer(stored),
            kind: stored.isPersonal ? 'personal' : undefined,
          });
          this.#tagged.add(key, stored, tags);
        };
        return this.#pendingWrites.take(key, put, tags);
      },
      lastInvalidation: () => this.#invalidations,
      discard: (key) => this.#dropKey(key),
      addDerived(key, variant, base, derived) {
        if (base.serial === undefined || read(key, variant)?.serial !== base.serial) return;
        const { id, entry } = derived;
        const direct = directAnswer(derived);
        store.setDerived({ key, variant: derivedVariant(base, id), meta: '', body: entry.body, direct }, variant);
      },
      hasDerived: (key, _variant, base, id) => store.has(key, derivedVariant(base, id)),
      addPass(key, base, id, { target, when, ttlMs }) {
        const meta = derivedVariant(base, id);
        // The engine's clock counts whole milliseconds.
        const wholeMs = Math.floor(ttlMs) - 1;
        if (wholeMs <= 0 || !store.has(key, meta)) return;
        const variant = `\0pass ${hash('sha256', JSON.stringify([target, when]), 'base64url')}`;
        const direct = { target, when, status: 204, headers: [] };
        store.set({ kind: 'pass', key, variant, meta, body: NO_BODY, ttlMs: wholeMs, direct });
      },
      close: () => {
        const { directHits, nativeHits } = store.stats();
        this.#pastDirectHits += directHits;
        this.#pastNativeHits += nativeHits;
        this.#stores.delete(store);
      },
    });
  }

  #dropHere(target: Invalidation): void {
    this.#invalidations++;
    // It may come from an earlier release, which spells a query as it was sent.
    for (const spelling of spellingsOf(target)) {
      this.#pendingWrites.revoke(spelling);
      if (spelling.tags) this.#tagged.drop(spelling.tags);
      else for (const key of this.#keysOf(spelling)) this.#dropKey(key);
    }
  }

  #keysOf({ key, pattern }: Invalidation): string[] {
    if (key !== undefined) return [key];
    return [...this.#stores].flatMap((store) => store.keys().filter((each) => matchesPattern(pattern!, each)));
  }

  #dropKey(key: string): void {
    this.#pendingWrites.revoke({ key });
    for (const store of this.#stores) store.delete(key);
  }
}
