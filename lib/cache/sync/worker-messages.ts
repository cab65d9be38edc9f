/** Set in the environment of a worker whose primary passes invalidations on. */
export const HUB_VARIABLE = 'FLINTWORK_CACHE_HUB';

/** A worker that replaces another may be of a later release. With another version, it gets no lease and no answer. */
const VERSION = 1;

/** Names a cache in every process of one program. */
export interface CacheName {
  kind: 'StaticCache' | 'MemoryCache';
  /** The place in the program that made it. */
  origin: string;
}

export type WorkerMessage =
  | { type: 'renew'; askedAt: number }
  /** `hasMissed` says that an invalidation was not sent to the worker, because its lease had ended. */
  | { type: 'grant'; askedAt: number; hasMissed: boolean }
  /** Either side sends it, and the other answers with `confirm`. */
  | { type: 'invalidate'; id: number; cache: CacheName; target: unknown }
  | { type: 'confirm'; id: number };

export function wrap(message: WorkerMessage): object {
  return { flintwork: 'cache', version: VERSION, message };
}

/** Undefined for the program's own messages, which share the channel. */
export function unwrap(received: unknown): WorkerMessage | undefined {
  const { flintwork, version, message } = (received ?? {}) as Record<string, unknown>;
  return flintwork === 'cache' && version === VERSION ? (message as WorkerMessage) : undefined;
}
