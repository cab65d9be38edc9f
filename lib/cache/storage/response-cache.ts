import { badOption } from '../../errors';
import { byDeadline, checkPositive, type Logger } from '../../support';
import type { CacheBackend } from './backend';
import { BackendConnection } from './backend-connection';
import { BackendStorage } from './backend-storage';
import { InvalidationMarks } from './invalidation-marks';
import { GENERATION_KEY, stampKey, tagStampKeys } from './stamps';
import { BaseCache, type CacheHost, type CacheStorage } from '../base-cache';
import type { Invalidation } from '../keys';
import { type CachePolicy, checkPolicy, POLICY_OPTIONS } from '../options';

/** The time limit of a cache's backend, and the policy that its routes start from. */
export interface ResponseCacheOptions extends CachePolicy {
  /** How long a request waits for the cache before its handler answers without it; 250 by default. */
  timeoutMs?: number;
}

export const DEFAULT_TIMEOUT_MS = 250;
const DEFAULT_TTL = 60;
/** A pattern may have to look through every key that the server has. */
const PATTERN_TIMEOUT_MS = 300_000;
const DELETES_AT_ONCE = 100;

interface Use {
  readonly connection: BackendConnection;
  readonly marks: InvalidationMarks;
  readonly storage: BackendStorage;
  users: number;
}

/** Checks a subclass's options, which are ours and `own`, and gives ours. */
export function commonOptions(
  owner: string,
  options: ResponseCacheOptions,
  own: readonly string[],
): ResponseCacheOptions {
  checkPolicy(owner, options, ['timeoutMs', ...own]);
  if (options.recheckAfter) throw badOption(`${owner}: recheckAfter is only for a StaticCache.`);
  checkPositive(owner, 'timeoutMs', options.timeoutMs);
  return Object.fromEntries(
    Object.entries(options).filter(([name]) => name === 'timeoutMs' || POLICY_OPTIONS.includes(name)),
  );
}

/**
 * A cache on any backend that keeps bytes by key. Entries last 60 seconds by default.
 *
 * @example
 * const cache = new ResponseCache({ get: (key) => kv.get(key), set: (key, bytes, ttl) => kv.put(key, bytes, ttl), delete: (key) => kv.remove(key) });
 */
export class ResponseCache extends BaseCache {
  /** @internal */
  protected label = this.constructor.name;
  readonly #backend: CacheBackend;
  /** Set while any app, or an invalidation outside one, uses the cache. */
  #use: Use | undefined;
  #warnedOfPatterns = false;

  constructor(backend: CacheBackend, options: ResponseCacheOptions = {}) {
    const { timeoutMs = DEFAULT_TIMEOUT_MS, ...policy } = commonOptions(new.target.name, options, []);
    if (!(['get', 'set', 'delete'] as const).every((method) => typeof backend?.[method] === 'function')) {
      throw badOption(`${new.target.name} needs a backend with get(), set() and delete().`);
    }
    super({ ...policy, ttl: policy.ttl ?? DEFAULT_TTL }, timeoutMs);
    this.#backend = backend;
  }

  /** @internal */
  override open(host?: Pick<CacheHost, 'log'>): CacheStorage {
    const { storage, release } = this.#acquire(host?.log);
    return {
      ready: storage.ready,
      read: storage.read.bind(storage),
      beginWrite: storage.beginWrite.bind(storage),
      lastInvalidation: storage.lastInvalidation.bind(storage),
      discard: storage.discard.bind(storage),
      close: release,
    };
  }

  /** @internal */
  protected override async drop(target: Invalidation): Promise<void> {
    const { key, pattern, tags } = target;
    const { connection, marks, release } = this.#acquire(undefined);
    const invalidation = connection.runOrThrow(`invalidate ${key ?? pattern ?? String(tags)}`, async (backend) => {
      await marks.begin();
      if (tags !== undefined) {
        const deleteStamps = (): Promise<void> => this.#deleteAll(tags.flatMap(tagStampKeys));
        return tags.length > 1 ? marks.inSteps(target, deleteStamps) : deleteStamps();
      }
      if (key !== undefined) return byDeadline(this.timeoutMs, backend.delete(stampKey(key)));
      if (backend.deleteMatching)
        return marks.inSteps(target, () => byDeadline(PATTERN_TIMEOUT_MS, backend.deleteMatching!(stampKey(pattern))));
      if (!this.#warnedOfPatterns)
        connection.log?.warn(`${this.label} cannot look for keys by pattern, so a pattern drops all of its entries.`);
      this.#warnedOfPatterns ||= connection.log !== undefined;
      return byDeadline(this.timeoutMs, backend.delete(GENERATION_KEY));
    });
    await invalidation.finally(release);
  }

  /** In rounds, so that the time limit holds for a list of any length. */
  async #deleteAll(keys: readonly string[]): Promise<void> {
    for (let from = 0; from < keys.length; from += DELETES_AT_ONCE) {
      const deletions = keys.slice(from, from + DELETES_AT_ONCE).map(async (key) => this.#backend.delete(key));
      await byDeadline(this.timeoutMs, Promise.all(deletions));
    }
  }

  #acquire(log: Logger | undefined): Use & { release(): Promise<void> } {
    if (!this.#use) {
      const options = {
        backend: this.#backend,
        label: this.label,
        timeoutMs: this.timeoutMs,
        onError: () => this.count('errors'),
      };
      const connection = new BackendConnection(options, log);
      const marks = new InvalidationMarks(connection, this.#backend, this.timeoutMs);
      const storage = new BackendStorage(connection, marks, !this.#backend.deleteMatching);
      this.#use = { connection, marks, storage, users: 0 };
    }
    const use = this.#use;
    use.connection.log ??= log;
    use.users++;
    const release = async (): Promise<void> => {
      use.users--;
      if (use.users > 0) return;
      this.#use = undefined;
      await use.connection.close();
    };
    return { ...use, release };
  }
}
