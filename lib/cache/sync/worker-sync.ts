import type { AbstractClass, MaybePromise } from '../../support';
import type { Invalidation } from '../keys';
import { CacheSync, type LocalCopy } from './cache-sync';
import { hubLink } from './hub-link';
import { openCaches } from './open-caches';
import { workerHub } from './worker-hub';
import type { CacheName } from './worker-messages';

/**
 * The place where the running constructor of `type` was called. Every worker runs the same program, so that names a
 * cache in all of them. The order of making would not, as a program may make some caches late or in one process alone.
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
    return link || workerHub.hasWorkers ? this.clear() : undefined;
  }

  protected override broadcast(target: Invalidation): Promise<void> {
    return (hubLink() ?? workerHub).invalidate(this.#name, target);
  }
}
