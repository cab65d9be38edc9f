import { after, type MaybePromise } from '../../support';
import type { CacheStorage, PendingWrite, Stored } from '../base-cache';

function staleVariant(variant: string): string {
  return `stale ${variant}`;
}

function storingCopies(write: PendingWrite): PendingWrite {
  const storeCopy = ({ variant, entry, ttlMs, staleMs, isPersonal }: Stored): MaybePromise<void> =>
    write.store({ variant: staleVariant(variant), entry, ttlMs: ttlMs + staleMs, staleMs: 0, isPersonal });
  return { ...write, store: (stored) => after(storeCopy(stored), () => write.store(stored)) };
}

/**
 * Stale answers for a `StaticCache`. The engine gives an entry by itself until that expires, so the entry must expire
 * when it is no longer fresh. A copy under the same key, which only JavaScript finds, lasts for the time after that.
 */
export function withStaleCopies(storage: CacheStorage): CacheStorage {
  return {
    ...storage,
    read: (key, variant, tags) =>
      after(storage.read(key, variant, tags), (entry) => entry ?? storage.read(key, staleVariant(variant), tags)),
    beginWrite: (key, ttlMs, tags, staleMs = 0) => {
      const begun = storage.beginWrite(key, ttlMs, tags);
      if (staleMs === 0 || ttlMs === Infinity) return begun;
      return after(begun, (write) => write && storingCopies(write));
    },
  };
}
