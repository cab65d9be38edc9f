import type { PendingWrite } from '../base-cache';
import { type Invalidation, matchesPattern } from '../keys';
import { NO_TAGS } from '../tags';

interface Epoch {
  id: string;
  holders: Set<{ tags: readonly string[] }>;
}

/** The writes that this process has begun on one cache. Invalidating a key cancels those for that key. */
export class PendingWrites {
  readonly #epochs = new Map<string, Epoch>();
  #next = 0;

  take(key: string, store: PendingWrite['store'], tags = NO_TAGS): PendingWrite {
    const epoch: Epoch = this.#epochs.get(key) ?? { id: String(this.#next++), holders: new Set() };
    const isCurrent = (): boolean => this.#epochs.get(key) === epoch;
    const holder = { tags };
    this.#epochs.set(key, epoch);
    epoch.holders.add(holder);
    return {
      epoch: epoch.id,
      store: (stored) => (isCurrent() ? store(stored) : undefined),
      release: () => {
        epoch.holders.delete(holder);
        if (epoch.holders.size === 0 && isCurrent()) this.#epochs.delete(key);
      },
    };
  }

  revoke({ key, pattern, tags }: Invalidation): void {
    if (key !== undefined) {
      this.#epochs.delete(key);
      return;
    }
    const dropped = new Set(tags);
    const hasDroppedTag = ({ holders }: Epoch): boolean =>
      [...holders].some((holder) => holder.tags.some((tag) => dropped.has(tag)));
    for (const [candidate, epoch] of this.#epochs) {
      const isInvalidated = pattern === undefined ? hasDroppedTag(epoch) : matchesPattern(pattern, candidate);
      if (isInvalidated) this.#epochs.delete(candidate);
    }
  }
}
