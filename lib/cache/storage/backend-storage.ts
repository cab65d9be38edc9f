import { hash } from 'node:crypto';
import { after, ignore, isThenable, type MaybePromise } from '../../support';
import type { BackendConnection } from './backend-connection';
import type { PendingWrite, CacheStorage, Stored } from '../base-cache';
import type { Entry } from '../route/entry';
import { decodeRecord, encodeRecord } from './record-format';
import type { InvalidationMarks } from './invalidation-marks';
import {
  decodeStamp,
  GENERATION_KEY,
  HANDLER_ALLOWANCE_MS,
  type Stamp,
  stampKey,
  Stamps,
  tagStampKeys,
} from './stamps';
import { NO_TAGS } from '../tags';

const LONGEST_TTL_MS = 10 * 365 * 86_400_000;
/**
 * For how many entries in a row a key's stamp lasts, if they may be given stale. Replacing it drops them, which costs
 * a request the wait that it was to be spared. It cannot have a second place, since older releases would not delete that.
 */
const STALE_STAMP_LIVES = 32;
/** Earlier releases write this in an epoch where there is no generation. */
const NO_GENERATION = '';
const NOT_A_RECORD = Buffer.of(0);

/** `epoch` lists the stamps of the key, the generation and the tags, with spaces between them. */
type EntryMeta = Omit<Entry, 'body'> & { epoch: string };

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
 * that a running handler has yet to store.
 * Each tag has a stamp too, which works in the same way for all the entries that have the tag.
 */
export class BackendStorage implements Omit<CacheStorage, 'close'> {
  readonly ready: Promise<void>;
  readonly #connection: BackendConnection;
  readonly #hasGeneration: boolean;
  readonly #stamps: Stamps;
  readonly #marks: InvalidationMarks;

  constructor(connection: BackendConnection, marks: InvalidationMarks, hasGeneration: boolean) {
    this.ready = connection.ready;
    this.#connection = connection;
    this.#hasGeneration = hasGeneration;
    this.#stamps = new Stamps(connection);
    this.#marks = marks;
  }

  lastInvalidation(): MaybePromise<unknown> {
    return this.#marks.last();
  }

  read(key: string, variant: string, tags = NO_TAGS): MaybePromise<Entry | undefined> {
    return this.#connection.share(`${key.length}:${key}${variant}`, () => this.#read(key, variant, tags));
  }

  beginWrite(key: string, ttlMs: number, tags = NO_TAGS, staleMs = 0): MaybePromise<PendingWrite | undefined> {
    const entryTtlMs = Math.min(ttlMs + staleMs, LONGEST_TTL_MS);
    const obtained = [
      this.#stamps.obtain([stampKey(key)], entryTtlMs, staleMs > 0 ? STALE_STAMP_LIVES : undefined),
      ...(this.#hasGeneration ? [this.#stamps.obtain([GENERATION_KEY], LONGEST_TTL_MS)] : []),
      ...tags.map((tag) => this.#stamps.obtain(tagStampKeys(tag), entryTtlMs)),
    ];
    return after(obtained.some(isThenable) ? Promise.all(obtained) : (obtained as (Stamp | undefined)[]), (stamps) => {
      if (!stamps.every((stamp) => stamp !== undefined)) return undefined;
      return after(this.#marks.isRunningFor(key, tags), (isRunning) =>
        isRunning ? undefined : this.#pendingWrite(key, stamps),
      );
    });
  }

  discard(key: string, variant: string): MaybePromise<void> {
    return after(this.#connection.write(entryKey(key, variant), NOT_A_RECORD, 1), ignore);
  }

  #read(key: string, variant: string, tags: readonly string[]): MaybePromise<Entry | undefined> {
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

  #store(key: string, epoch: string, stored: Stored): MaybePromise<void> {
    const entryTtlMs = Math.min(stored.ttlMs + stored.staleMs, LONGEST_TTL_MS);
    const { body, ...entry } = stored.entry;
    const backendKey = entryKey(key, stored.variant);
    const meta = { ...entry, epoch, expiresAt: Date.now() + entryTtlMs };
    const record = encodeRecord<EntryMeta>(backendKey, { meta, body });
    return after(this.#connection.write(backendKey, record, entryTtlMs), () => undefined);
  }

  #pendingWrite(key: string, stamps: readonly Stamp[]): PendingWrite {
    const epoch = stamps.map(({ stamp }) => stamp).join(' ');
    const confirm = (): MaybePromise<void> => this.#stamps.confirm(stamps);
    // A slow handler must not outlast its stamps.
    const timer = setTimeout(confirm, HANDLER_ALLOWANCE_MS).unref();
    return {
      epoch,
      store: (stored) => {
        const changes = [confirm(), this.#store(key, epoch, stored)];
        return changes.some(isThenable) ? Promise.all(changes).then(ignore) : undefined;
      },
      release: () => clearTimeout(timer),
    };
  }
}
