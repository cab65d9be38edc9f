import type { Context } from '../../http/context';
import type { Level } from '../../routing/level';
import type { BaseCache } from '../base-cache';
import type { CachePolicy } from '../options';

/** The key under which a route's policy holds its `Source`. */
export const SOURCE = Symbol('source');

/** An answer that is about to be made, and that the cache means to store. */
export interface Fill {
  readonly cache: BaseCache;
  /** As it is stored, with its path decoded. */
  readonly key: string;
  readonly maxSize: number;
  /** The source may shorten it while it makes the answer. */
  ttlMs: number;
}

/**
 * A handler of the framework's own that invalidates its answers when they change, and gives every caller the same.
 * Its answers are stored in spite of `no-cache`, since it does the checking that this asks for.
 */
export interface Source {
  /** False for a request that only the handler can answer. */
  allowsStoredAnswer(ctx: Context): boolean;
  /** Called before the handler runs. */
  beginFill(ctx: Context, fill: Fill): void;
}

export type SourcePolicy = CachePolicy & { [SOURCE]?: Source };

/** A source's answers are shared, unless an interceptor may refuse or change them for some callers. */
export function policyAt(policy: SourcePolicy, { chain }: Level): SourcePolicy {
  if (!policy[SOURCE]) return policy;
  // A source sees to it that its changes show in time, which a stale answer or a stored 404 would undo.
  const own = { ...policy, staleWhileRevalidate: 0, staleIfError: 0, statuses: {} };
  return chain.some(({ options }) => options.interceptors?.length) ? own : { ...own, shared: true };
}
