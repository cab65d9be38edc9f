import { hash, randomUUID } from 'node:crypto';
import { after, ignore, isThenable, type MaybePromise } from '../../support';
import type { BackendConnection } from './backend-connection';
import type { PendingWrite, CacheStorage, Stored } from '../base-cache';
import type { Entry } from '../route/entry';
import { decodeRecord, encodeRecord } from './record-format';
import { KEY_AS_TAG, NO_TAGS } from '../tags';

/** Stands for every key, on a backend that cannot delete by pattern. */
export const GENERATION_KEY = 'generation';

const LONGEST_TTL_MS = 10 * 365 * 86_400_000;
/** How long a handler may take and still have its answer found. */
const HANDLER_ALLOWANCE_MS = 60_000;
/**
 * For how many entries in a row a key's stamp lasts, if they may be given stale. Replacing it drops them, which costs
 * a request the wait that it was to be spared. It cannot have a second place, since older releases would not delete that.
 */
const STALE_STAMP_LIVES = 32;
const STAMP_LIVES = 2;
const NO_GENERATION = '';
const NO_BODY = Buffer.alloc(0);
const NOT_A_RECORD = Buffer.of(0);

/** `epoch` lists the stamps of the key, the generation and the tags, with spaces between them. */
type EntryMeta = Omit<Entry, 'body'> & { epoch: string };

export function stampKey(key: string): string {
  return `key:${key}`;
}

/** A tag has two places, so that its next stamp can begin while many entries still depend on the last. */
export function tagStampKeys(tag: string): string[] {
  if (tag.startsWith(KEY_AS_TAG)) return [stampKey(tag.slice(KEY_AS_TAG.length))];
  return [`tag:0:${tag}`, `tag:1:${tag}`];
}

function decodeStamp(backendKey: string, bytes: unknown): { stamp: string; expiresAt: number } | undefined {
  return decodeRecord<{ stamp: string }>(backendKey, bytes)?.meta;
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
 * Each tag has a stamp too, which works in the same way for all the entries that have the tag.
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

  read(key: string, variant: string, tags = NO_TAGS): MaybePromise<Entry | undefined> {
    const keys = [entryKey(key, variant), stampKey(key), ...tags.flatMap(tagStampKeys)];
    if (this.#hasGeneration) keys.push(GENERATION_KEY);
    return after(this.#connection.read(keys), (found) => {
      const record = found && decodeRecord<EntryMeta>(keys[0]!, found[0]);
      if (!record) return undefined;
      const { epoch, status, headers, storedAt } = record.meta;
      // A stamp is random, so it does not matter under which of the keys it is found.
      const current = new Set(keys.slice(1).map((each, index) => decodeStamp(each, found[index + 1])?.stamp));
      const isCurrent = epoch.split(' ').every((stamp) => stamp === NO_GENERATION || current.has(stamp));
      return isCurrent ? { status, headers, storedAt, body: record.body } : undefined;
    });
  }

  beginWrite(key: string, ttlMs: number, tags = NO_TAGS, staleMs = 0): MaybePromise<PendingWrite | undefined> {
    const entryTtlMs = Math.min(ttlMs + staleMs, LONGEST_TTL_MS);
    const stamps = [
      this.#stamp([stampKey(key)], entryTtlMs, staleMs > 0 ? STALE_STAMP_LIVES : STAMP_LIVES),
      this.#hasGeneration ? this.#stamp([GENERATION_KEY], LONGEST_TTL_MS) : NO_GENERATION,
      ...tags.map((tag) => this.#stamp(tagStampKeys(tag), entryTtlMs)),
    ];
    return after(stamps.some(isThenable) ? Promise.all(stamps) : (stamps as (string | undefined)[]), (all) => {
      if (all.includes(undefined)) return undefined;
      const epoch = all.join(' ');
      return { epoch, store: (stored: Stored) => this.#store(key, epoch, stored), release() {} };
    });
  }

  discard(key: string, variant: string): MaybePromise<void> {
    return after(this.#connection.write(entryKey(key, variant), NOT_A_RECORD, 1), ignore);
  }

  #store(key: string, epoch: string, stored: Stored): MaybePromise<void> {
    const entryTtlMs = Math.min(stored.ttlMs + stored.staleMs, LONGEST_TTL_MS);
    const { body, ...entry } = stored.entry;
    const backendKey = entryKey(key, stored.variant);
    const meta = { ...entry, epoch, expiresAt: Date.now() + entryTtlMs };
    const record = encodeRecord<EntryMeta>(backendKey, { meta, body });
    return after(this.#connection.write(backendKey, record, entryTtlMs), () => undefined);
  }

  /**
   * A stamp that will outlive an entry of `entryTtlMs`, from any of `places`. If none has one, a new one that lasts for
   * `lives` such entries replaces the one that ends first.
   */
  #stamp(places: string[], entryTtlMs: number, lives = STAMP_LIVES): MaybePromise<string | undefined> {
    const id = places[0]!;
    const pending = this.#stamping.get(id);
    if (pending) return pending;
    const neededMs = entryTtlMs + HANDLER_ALLOWANCE_MS;
    const result = after(this.#connection.read(places), (found) => {
      if (!found) return undefined;
      const present = places.map((place, index) => ({ place, expiresAt: 0, ...decodeStamp(place, found[index]) }));
      present.sort((a, b) => a.expiresAt - b.expiresAt);
      const longest = present.at(-1)!;
      if (longest.expiresAt >= Date.now() + neededMs) return longest.stamp;
      return this.#writeStamp(present[0]!.place, lives * neededMs);
    });
    if (!isThenable(result)) return result;
    const shared = Promise.resolve(result).finally(() => this.#stamping.delete(id));
    this.#stamping.set(id, shared);
    return shared;
  }

  #writeStamp(backendKey: string, ttlMs: number): MaybePromise<string | undefined> {
    const stamp = randomUUID();
    const record = encodeRecord(backendKey, { meta: { stamp, expiresAt: Date.now() + ttlMs }, body: NO_BODY });
    return after(this.#connection.write(backendKey, record, ttlMs), (written) => (written ? stamp : undefined));
  }
}
