import type { CacheSync } from './cache-sync';

/** Names a cache in every process of one program. */
export interface CacheName {
  kind: 'StaticCache' | 'MemoryCache';
  /** The place in the program that made it. */
  origin: string;
}

/** An invalidation on its way to another process. */
export type Order = CacheName & { target: unknown };

/** The caches that apps of this process have open, and that the other processes of the program can invalidate. */
export const openCaches = new Map<CacheSync, CacheName>();

/**
 * Caches that were made at one place cannot be told apart, and neither can it be told which one an unknown name means.
 * Dropping too much costs only a miss, so each cache that may be meant is invalidated.
 */
export async function invalidateOpenCaches({ kind, origin, target }: Order): Promise<void> {
  const ofKind = [...openCaches].filter(([, name]) => name.kind === kind);
  const named = ofKind.filter(([, name]) => name.origin === origin);
  const meant = named.length > 0 ? named : ofKind;
  await Promise.all(meant.map(([cache]) => cache.apply(target)));
}
