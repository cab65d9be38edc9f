import { after } from '../../../support';
import type { CacheStorage } from '../../base-cache';

/**
 * A storage whose entries are found only while `scope()` is what it was before their handlers ran. The scope is part of
 * the variant and not of the stamps, so that invalidations reach every scope, and releases that have none.
 */
export function scopedStorage(storage: CacheStorage, scope: () => string): CacheStorage {
  const read: CacheStorage['read'] = (key, variant, ...rest) => {
    const asked = scope();
    // The read itself may be what shows that the scope has changed.
    return after(storage.read(key, `${asked}\n${variant}`, ...rest), (entry) =>
      scope() === asked ? entry : read(key, variant, ...rest),
    );
  };

  const beginWrite: CacheStorage['beginWrite'] = (...args) =>
    after(storage.beginWrite(...args), (write) => {
      if (!write) return undefined;
      const begun = scope();
      return {
        ...write,
        epoch: `${begun}\n${write.epoch}`,
        store: (stored) => write.store({ ...stored, variant: `${begun}\n${stored.variant}` }),
      };
    });

  return {
    ...storage,
    read,
    beginWrite,
    lastInvalidation: () => after(storage.lastInvalidation(), (last) => `${scope()}\n${String(last)}`),
    discard: (key, variant) => storage.discard(key, `${scope()}\n${variant}`),
  };
}
