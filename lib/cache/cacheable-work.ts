import type { MaybePromise } from '../support';
import type { Stored } from './base-cache';
import type { Entry } from './route/entry';

/**
 * Stores a result, or says that it may not be stored, or that there is none. Only the first call counts. It never fails.
 */
export type Store = (result: Stored | 'unstorable' | 'no result') => MaybePromise<void>;

/**
 * Says that the work has failed, after which nothing is stored. It gives the stale entry, unless that has meanwhile
 * been invalidated or become too old. It never fails.
 */
export type Fallback = () => MaybePromise<Entry | undefined>;

/** For how long an entry is fresh, and for how long after that it may still be given. */
export interface Lifetime {
  readonly ttlMs: number;
  readonly whileRevalidateMs: number;
  /** In place of a failure. At least `whileRevalidateMs`, since a refresh that fails leaves the entry usable too. */
  readonly staleMs: number;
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
  /** No entry of this work has a longer one. */
  readonly longest: Lifetime;
  /** Undefined for a status that this work does not store. */
  lifetimeOf(status: number): Lifetime | undefined;
  /** Sorted. The variant must cover them, so that an entry is found only with the tags that it was stored with. */
  readonly tags?: readonly string[];
  /** False if a miss is to be answered and no more. */
  readonly mayStore: boolean;
  /** Whether whoever asked has left, which may have cut the work short. */
  isAbandoned?(): boolean;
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
