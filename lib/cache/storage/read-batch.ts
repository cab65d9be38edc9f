import type { MaybePromise } from '../../support';
import type { StoredBytes } from './backend';

interface Batch {
  readonly places: Map<string, number>;
  readonly results: Promise<StoredBytes[]>;
}

/**
 * Joins the reads of one turn of the event loop into one, asking for each key once. A read never joins one that has
 * been sent, whose answer might predate an invalidation.
 */
export function batched(
  getMany: (keys: string[]) => MaybePromise<StoredBytes[]>,
): (keys: string[]) => Promise<StoredBytes[]> {
  let open: Batch | undefined;
  const begin = (): Batch => {
    const places = new Map<string, number>();
    const results = new Promise(setImmediate).then(() => {
      open = undefined;
      return getMany([...places.keys()]);
    });
    return { places, results };
  };

  return (keys) => {
    open ??= begin();
    const { places, results } = open;
    for (const key of keys) if (!places.has(key)) places.set(key, places.size);
    return results.then((all) => keys.map((key) => all[places.get(key)!]));
  };
}
