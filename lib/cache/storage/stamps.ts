import { randomUUID } from 'node:crypto';
import { after, ignore, isThenable, type MaybePromise } from '../../support';
import { KEY_AS_TAG } from '../tags';
import type { BackendConnection } from './backend-connection';
import { decodeRecord, encodeRecord } from './record-format';

/** Stands for every key, on a backend that cannot delete by pattern. */
export const GENERATION_KEY = 'generation';
/** How long a handler may take and still have its answer found. */
export const HANDLER_ALLOWANCE_MS = 60_000;
/** How long a backend keeps a new stamp, unless it is confirmed. */
const UNCONFIRMED_MS = 2 * HANDLER_ALLOWANCE_MS;
const NO_BODY = Buffer.alloc(0);

export interface Stamp {
  readonly stamp: string;
  readonly place: string;
  readonly expiresAt: number;
}

export function stampKey(key: string): string {
  return `key:${key}`;
}

/** A tag has two places, so that its next stamp can begin while many entries still depend on the last. */
export function tagStampKeys(tag: string): string[] {
  if (tag.startsWith(KEY_AS_TAG)) return [stampKey(tag.slice(KEY_AS_TAG.length))];
  return [`tag:0:${tag}`, `tag:1:${tag}`];
}

export function decodeStamp(place: string, bytes: unknown): Omit<Stamp, 'place'> | undefined {
  return decodeRecord<{ stamp: string }>(place, bytes)?.meta;
}

/** Finds and makes stamps. One is never written twice, so nothing can bring it back once it is deleted. */
export class Stamps {
  /** Concurrent misses must agree on a new stamp. */
  readonly #pending = new Map<string, PromiseLike<Stamp | undefined>>();

  constructor(private readonly connection: BackendConnection) {}

  /**
   * A stamp that will outlive an entry of `entryTtlMs`, from any of `places`. If none has one, a new one that lasts for
   * `lives` such entries replaces the one that ends first.
   */
  obtain(places: string[], entryTtlMs: number, lives = 2): MaybePromise<Stamp | undefined> {
    const id = places[0]!;
    const pending = this.#pending.get(id);
    if (pending) return pending;
    const neededMs = entryTtlMs + HANDLER_ALLOWANCE_MS;
    const result = after(this.connection.read(places), (found) => {
      if (!found) return undefined;
      const present = places.map((place, index) => ({
        place,
        stamp: '',
        expiresAt: 0,
        ...decodeStamp(place, found[index]),
      }));
      present.sort((a, b) => a.expiresAt - b.expiresAt);
      const longest = present.at(-1)!;
      if (longest.expiresAt >= Date.now() + neededMs) return longest;
      return this.#write(present[0]!.place, lives * neededMs);
    });
    if (!isThenable(result)) return result;
    const shared = Promise.resolve(result).finally(() => this.#pending.delete(id));
    this.#pending.set(id, shared);
    return shared;
  }

  /** Has the backend keep them for their whole time. Most misses store nothing, and should leave nothing that lasts. */
  confirm(stamps: readonly Stamp[]): MaybePromise<void> {
    const touches = stamps.map(({ place, expiresAt }) => this.connection.touch(place, expiresAt - Date.now()));
    return touches.some(isThenable) ? Promise.all(touches).then(ignore) : undefined;
  }

  #write(place: string, ttlMs: number): MaybePromise<Stamp | undefined> {
    const meta = { stamp: randomUUID(), expiresAt: Date.now() + ttlMs };
    const keptMs = this.connection.canTouch ? Math.min(ttlMs, UNCONFIRMED_MS) : ttlMs;
    const written = this.connection.write(place, encodeRecord(place, { meta, body: NO_BODY }), keptMs);
    return after(written, (isWritten) => (isWritten ? { ...meta, place } : undefined));
  }
}
