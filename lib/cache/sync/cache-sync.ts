import { leaseClock } from '../../engine/static-store';
import type { Logger, MaybePromise } from '../../support';
import type { CacheStorage } from '../base-cache';
import { type Invalidation, readInvalidation } from '../keys';

/** What one process holds of a cache. */
export interface LocalCopy {
  /** Also cancels the writes of handlers that are running. */
  drop(target: Invalidation): MaybePromise<void>;
  /** For a copy that is also served without its `CacheStorage`, as by the engine. */
  setLease?(endsAt: number): void;
  countError(): void;
}

/**
 * Keeps this process's copy of a cache in step with the copies of other processes.
 *
 * A copy is served only under a lease. Whoever grants leases also passes invalidations on, in one order, so a process
 * has seen every earlier invalidation by the time a grant reaches it. An invalidation is complete when each process
 * that held a lease has confirmed it, or that lease has ended.
 */
export abstract class CacheSync {
  protected readonly copy: LocalCopy;
  #leaseEndsAt = Infinity;
  #apps = 0;
  #joined: Promise<void> | undefined;

  constructor(copy: LocalCopy) {
    this.copy = copy;
  }

  /** Takes part for as long as an app uses this storage, which is neither read nor written without a lease. */
  attach(storage: CacheStorage, log: Logger): CacheStorage {
    if (this.#apps === 0) this.#joined = this.join(log);
    this.#apps++;
    const close = async (): Promise<void> => {
      this.#apps--;
      if (this.#apps === 0) await this.leave();
      await storage.close();
    };
    if (this.#leaseEndsAt === Infinity) return { ...storage, close };

    this.copy.setLease?.(this.#leaseEndsAt);
    const hasLease = (): boolean => leaseClock() < this.#leaseEndsAt;
    return {
      ...storage,
      ready: this.#joined?.then(() => storage.ready),
      read: (...args) => (hasLease() ? storage.read(...args) : undefined),
      beginWrite: (...args) => (hasLease() ? storage.beginWrite(...args) : undefined),
      close,
    };
  }

  /** Resolves when no process can serve what the target names. */
  async invalidate(target: Invalidation): Promise<void> {
    await this.copy.drop(target);
    try {
      await this.broadcast(target);
    } catch (error) {
      this.copy.countError();
      throw error;
    }
  }

  /** Carries out another process's invalidation. One that this release cannot read may mean any entry. */
  async apply(target: unknown): Promise<void> {
    try {
      // Only as a check: the sender has already decoded the path, and decoding it again could give another.
      readInvalidation(target as Invalidation);
      await this.copy.drop(target as Invalidation);
    } catch {
      await this.clear();
    }
  }

  clear(): MaybePromise<void> {
    return this.copy.drop({ pattern: '*' });
  }

  /** `endsAt` is a `leaseClock()` time. */
  setLease(endsAt: number): void {
    this.#leaseEndsAt = endsAt;
    this.copy.setLease?.(endsAt);
  }

  /**
   * Called when the first app opens the cache. If the copy needs a lease, it sets one at once, if only one that has
   * ended, and resolves when the first request for another has been answered or given up on.
   */
  protected abstract join(log: Logger): Promise<void> | undefined;

  /** Called when the last app closes the cache. It never fails. */
  protected abstract leave(): MaybePromise<void>;

  protected abstract broadcast(target: Invalidation): MaybePromise<void>;
}
