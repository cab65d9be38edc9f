import type { PendingWrite } from './base-cache';
import { type Invalidation, isInvalidated } from './keys';

interface Epoch {
  id: string;
  holders: number;
}

/** The writes that this process has begun on one cache. Invalidating a key cancels those for that key. */
export class PendingWrites {
  readonly #epochs = new Map<string, Epoch>();
  #next = 0;

  take(key: string, store: PendingWrite['store']): PendingWrite {
    const epoch = this.#epochs.get(key) ?? { id: String(this.#next++), holders: 0 };
    const isCurrent = (): boolean => this.#epochs.get(key) === epoch;
    this.#epochs.set(key, epoch);
    epoch.holders++;
    return {
      epoch: epoch.id,
      store: (stored) => (isCurrent() ? store(stored) : undefined),
      release: () => {
        epoch.holders--;
        if (epoch.holders === 0 && isCurrent()) this.#epochs.delete(key);
      },
    };
  }

  revoke(target: Invalidation): void {
    for (const key of this.#epochs.keys()) if (isInvalidated(target, key)) this.#epochs.delete(key);
  }
}
