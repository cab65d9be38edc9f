import type { MaybePromise } from '../../support';

export type StoredBytes = Uint8Array | null | undefined;

/** What our own backend's `touch` gives if its server does not allow that. */
export const TOUCH_REFUSED = Symbol('touch refused');

/**
 * Keeps bytes by key for a `ResponseCache`, which decides all else. It may drop any key at any time.
 * Keys may be long and hold any character. A failure is a throw or a rejection.
 */
export interface CacheBackend {
  /** Gives null or undefined for a key that is not there. */
  get(key: string): MaybePromise<StoredBytes>;
  /** `ttl` is a whole number of seconds, at least 1. Keeping the bytes longer does no harm. */
  set(key: string, value: Buffer, ttl: number): MaybePromise<unknown>;
  /** A key that is not there must not be a failure. */
  delete(key: string): MaybePromise<unknown>;
  /** For several reads in one round trip. The results are in the order of `keys`. */
  getMany?(keys: string[]): MaybePromise<StoredBytes[]>;
  /** In `pattern`, `*` stands for any text. Without this method, invalidating a pattern drops every entry. */
  deleteMatching?(pattern: string): MaybePromise<unknown>;
  /** Keeps a key, if it is there, for `ttl` seconds from now. With this method, a miss leaves nothing that lasts. */
  touch?(key: string, ttl: number): MaybePromise<unknown>;
  /** Called before the first use, and again to recover from a failure. */
  connect?(): MaybePromise<unknown>;
  /** Called when the last app that uses the cache stops. */
  close?(): MaybePromise<unknown>;
}
