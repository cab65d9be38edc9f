import { randomUUID } from 'node:crypto';
import { leaseClock } from '../../engine/static-store';
import type { CacheSync } from './cache-sync';
import { leaseEnd } from './lease';
import type { RedisLink } from './redis-link';
import { type Position, type RedisMessage, RENEW } from './redis-protocol';

function parseTarget(json: string): unknown {
  try {
    return JSON.parse(json);
  } catch {
    return undefined;
  }
}

/** The lease of one cache, which it gets only while it has carried out every invalidation or holds nothing older. */
export class RedisLease {
  readonly #cache: CacheSync;
  /** Undefined while it is not known what was missed. */
  #position: Position | undefined;
  #request: { id: string; askedAt: number; markGranted(): void } | undefined;

  constructor(cache: CacheSync) {
    this.#cache = cache;
  }

  /** Resolves when the grant has arrived. */
  async renew(link: RedisLink): Promise<void> {
    const id = randomUUID();
    const granted = new Promise<void>((markGranted) => {
      this.#request = { id, askedAt: leaseClock(), markGranted };
    });
    await link.run(RENEW, id);
    await link.wait(granted);
  }

  /** Ends the lease, and drops all that the cache holds. A grant that is on its way no longer counts. */
  end(): void {
    this.#request = undefined;
    this.#position = undefined;
    this.#cache.setLease(0);
    void this.#cache.clear();
  }

  onGrant(grant: RedisMessage & { type: 'grant' }): void {
    if (grant.id !== this.#request?.id) return;
    this.#moveTo(grant, 0);
    this.#cache.setLease(leaseEnd(this.#request.askedAt));
    this.#request.markGranted();
  }

  async onInvalidation(message: RedisMessage & { type: 'invalidate' }, link: RedisLink): Promise<void> {
    this.#moveTo(message, 1);
    // The sender dropped its own entries before it sent this.
    if (message.from !== link.id) await this.#cache.apply(parseTarget(message.target));
    link.confirm(message);
  }

  /** Drops everything unless the new position is `steps` invalidations on from the last. */
  #moveTo({ generation, sequence }: Position, steps: number): void {
    const last = this.#position;
    const isInStep = last !== undefined && last.generation === generation && last.sequence + steps === sequence;
    if (!isInStep) void this.#cache.clear();
    this.#position = { generation, sequence };
  }
}
