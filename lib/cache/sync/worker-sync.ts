import type { AbstractClass, MaybePromise } from '../../support';
import { ownWorkers } from '../../workers/channel';
import type { Invalidation } from '../keys';
import { CacheSync, type LocalCopy } from './cache-sync';
import { hubLink } from './hub-link';
import { type CacheName, openCaches } from './open-caches';
import { invalidateWorkers } from './worker-hub';

/**
 * The place where the running constructor of `type` was called. Every worker runs the same program, so that names a
 * cache in all of them. The order of making would not, as a program may make some caches late or in one process alone.
 * Nothing declared can replace the stack trace: two calls of `new StaticCache()` differ in nothing else, and must not get
 * each other's invalidations. The text is only compared, so a trace that says less makes an invalidation drop more.
 */
function originOf(type: AbstractClass): string {
  const trace: { stack?: unknown } = {};
  Error.captureStackTrace(trace, type);
  return `${type.name} ${String(trace.stack).split('\n')[1]}`;
}

/** Keeps a cache in step among the processes of `listen({ workers })`. In any other process it does nothing. */
export class WorkerSync extends CacheSync {
  readonly #name: CacheName;

  /** To be called from the cache's constructor, with its `new.target`. */
  constructor(copy: LocalCopy, kind: CacheName['kind'], type: AbstractClass) {
    super(copy);
    this.#name = { kind, origin: originOf(type) };
  }

  protected override join(): Promise<void> | undefined {
    openCaches.set(this, this.#name);
    const link = hubLink();
    if (link) this.setLease(link.leaseEndsAt);
    return link?.ready;
  }

  protected override leave(): MaybePromise<void> {
    openCaches.delete(this);
    const link = hubLink();
    if (link) this.setLease(0);
    // No invalidation reaches a closed cache, and an app may open it again.
    return link || ownWorkers.size > 0 ? this.clear() : undefined;
  }

  protected override broadcast(target: Invalidation): Promise<void> {
    const order = { ...this.#name, target };
    return hubLink()?.invalidate(order) ?? invalidateWorkers(order);
  }
}
