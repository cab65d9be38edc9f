import { hash, randomUUID } from 'node:crypto';
import { after, isThenable, type MaybePromise } from '../support';
import type { BackendConnection } from './backend-connection';
import type { PendingWrite, CacheStorage, Stored } from './base-cache';
import type { Entry } from './entry';
import { decodeRecord, encodeRecord } from './record-format';

/** Stands for every key, on a backend that cannot delete by pattern. */
export const GENERATION_KEY = 'generation';

const LONGEST_TTL_MS = 10 * 365 * 86_400_000;
/** How long a handler may take and still have its answer found. */
const HANDLER_ALLOWANCE_MS = 60_000;
const NO_BODY = Buffer.alloc(0);

type EntryMeta = Omit<Entry, 'body'> & { epoch: string };

export function stampKey(key: string): string {
  return `key:${key}`;
}

/**
 * The version of the rules for what may be stored, and under which variant. Releases with different rules never find
 * each other's entries. Stamps do not have it, so those releases still see each other's invalidations.
 */
const RULES = 'rules 2';

/** Hashed, since a variant holds credentials. */
function entryKey(key: string, variant: string): string {
  return `entry:${hash('sha256', `${RULES} ${key.length}:${key}${variant}`, 'base64url')}`;
}

/**
 * Entries on a backend that only keeps bytes.
 *
 * Each key has a random stamp, which is read before a handler runs and saved in its entry. An entry counts only while
 * that stamp is the key's. Deleting the stamp therefore drops every variant at once, in every process, along with any
 * that a running handler has yet to store. A stamp is never written twice, so nothing can bring it back.
 */
export class BackendStorage implements Omit<CacheStorage, 'close'> {
  readonly ready: Promise<void>;
  readonly #connection: BackendConnection;
  readonly #hasGeneration: boolean;
  /** Concurrent misses must agree on a new stamp. */
  readonly #stamping = new Map<string, PromiseLike<string | undefined>>();

  constructor(connection: BackendConnection, hasGeneration: boolean) {
    this.ready = connection.ready;
    this.#connection = connection;
    this.#hasGeneration = hasGeneration;
  }

  read(key: string, variant: string): MaybePromise<Entry | undefined> {
    const keys = [entryKey(key, variant), stampKey(key)];
    if (this.#hasGeneration) keys.push(GENERATION_KEY);
    return after(this.#connection.read(keys), (found) => {
      const record = found && decodeRecord<EntryMeta>(keys[0]!, found[0]);
      if (!record) return undefined;
      const stampAt = (index: number): string | undefined =>
        decodeRecord<{ stamp: string }>(keys[index]!, found[index])?.meta.stamp;
      const { epoch, status, headers, storedAt } = record.meta;
      const currentEpoch = `${stampAt(1)} ${this.#hasGeneration ? stampAt(2) : ''}`;
      return epoch === currentEpoch ? { status, headers, storedAt, body: record.body } : undefined;
    });
  }

  beginWrite(key: string, ttlMs: number): MaybePromise<PendingWrite | undefined> {
    const entryTtlMs = Math.min(ttlMs, LONGEST_TTL_MS);
    const generation = this.#hasGeneration ? this.#stamp(GENERATION_KEY, LONGEST_TTL_MS) : '';
    return after(this.#stamp(stampKey(key), entryTtlMs), (own) =>
      after(generation, (general) => {
        if (own === undefined || general === undefined) return undefined;
        const epoch = `${own} ${general}`;
        return { epoch, store: (stored: Stored) => this.#store(key, epoch, stored), release() {} };
      }),
    );
  }

  #store(key: string, epoch: string, stored: Stored): MaybePromise<void> {
    const entryTtlMs = Math.min(stored.ttlMs, LONGEST_TTL_MS);
    const { body, ...entry } = stored.entry;
    const backendKey = entryKey(key, stored.variant);
    const meta = { ...entry, epoch, expiresAt: Date.now() + entryTtlMs };
    const record = encodeRecord<EntryMeta>(backendKey, { meta, body });
    return after(this.#connection.write(backendKey, record, entryTtlMs), () => undefined);
  }

  /** A stamp that will outlive an entry of `entryTtlMs`. */
  #stamp(backendKey: string, entryTtlMs: number): MaybePromise<string | undefined> {
    const pending = this.#stamping.get(backendKey);
    if (pending) return pending;
    const result = after(this.#connection.read([backendKey]), (found) => {
      if (!found) return undefined;
      const present = decodeRecord<{ stamp: string }>(backendKey, found[0])?.meta;
      if (present && present.expiresAt >= Date.now() + entryTtlMs + HANDLER_ALLOWANCE_MS) return present.stamp;
      const stamp = randomUUID();
      const stampTtlMs = 2 * (entryTtlMs + HANDLER_ALLOWANCE_MS);
      const record = encodeRecord(backendKey, { meta: { stamp, expiresAt: Date.now() + stampTtlMs }, body: NO_BODY });
      return after(this.#connection.write(backendKey, record, stampTtlMs), (written) => (written ? stamp : undefined));
    });
    if (!isThenable(result)) return result;
    const shared = Promise.resolve(result).finally(() => this.#stamping.delete(backendKey));
    this.#stamping.set(backendKey, shared);
    return shared;
  }
}
