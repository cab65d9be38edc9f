import type { MaybePromise } from '../support';
import type { Stored } from './base-cache';
import type { Entry } from './route/entry';

/** Stores a result, or says that there is none to store. Only the first call counts. It never fails. */
export type Store = (stored: Stored | undefined) => MaybePromise<void>;

/**
 * Says that the work has failed, after which nothing is stored. It gives the stale entry, unless that has meanwhile
 * been invalidated or become too old. It never fails.
 */
export type Fallback = () => MaybePromise<Entry | undefined>;

/** For how long after its `ttlMs` an entry may still be given. */
export interface StaleTimes {
  readonly whileRevalidateMs: number;
  /** At least `whileRevalidateMs`, since a refresh that fails within that time leaves the entry usable too. */
  readonly ifErrorMs: number;
}

/** How a request refreshes a stale entry after it has given that entry as its result. */
export interface BackgroundRefresh {
  schedule(task: () => MaybePromise<unknown>): void;
  /** Like `CacheableWork.fill`, with nobody to give the result to. */
  fill(store: Store, fallback?: Fallback): MaybePromise<unknown>;
}

/** One request for something that may be in the cache. */
export interface CacheableWork<T> {
  readonly key: string;
  readonly ttlMs: number;
  /** Sorted. The variant must cover them, so that an entry is found only with the tags that it was stored with. */
  readonly tags?: readonly string[];
  readonly stale?: StaleTimes;
  /** False if a miss is to be answered and no more. */
  readonly mayStore: boolean;
  /** Whether an equal request that is running is likely to store a result, and so is worth waiting for. */
  readonly mayWait: boolean;
  /** Asked again after a wait, which may have revealed more that the result depends on. */
  variant(): string;
  fromEntry(entry: Entry, isStale: boolean): T;
  /** Does the work, when its result cannot be stored anyway. There is a `fallback` if a stale entry was found. */
  compute(fallback?: Fallback): MaybePromise<T>;
  /** Does the work. Unless it fails, it must call `store`, which it may do after giving its result. */
  fill(store: Store, fallback?: Fallback): MaybePromise<T>;
  /** Without one, the request that starts a refresh waits for it. */
  background?(): BackgroundRefresh | undefined;
}
