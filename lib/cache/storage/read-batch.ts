import type { MaybePromise } from '../../support';
import type { StoredBytes } from './backend';

interface Batch {
  readonly places: Map<string, number>;
  readonly results: Promise<StoredBytes[]>;
  readonly lookups: Map<string, unknown>;
}

/**
 * Joins the reads of one turn of the event loop into one, asking for each key once. A read never joins one that has
 * been sent, whose answer might predate an invalidation.
 */
export class ReadBatcher {
  #open: Batch | undefined;

  constructor(private readonly getMany: (keys: string[]) => MaybePromise<StoredBytes[]>) {}

  read(keys: string[]): Promise<StoredBytes[]> {
    this.#open ??= this.#begin();
    const { places, results } = this.#open;
    for (const key of keys) if (!places.has(key)) places.set(key, places.size);
    return results.then((all) => keys.map((key) => all[places.get(key)!]));
  }

  /** `lookUp` reads, and decodes what it finds. Those with one id in one batch share the first one's result. */
  share<T>(id: string, lookUp: () => T): T {
    const result = (this.#open?.lookups.get(id) as T | undefined) ?? lookUp();
    this.#open?.lookups.set(id, result);
    return result;
  }

  #begin(): Batch {
    const places = new Map<string, number>();
    const results = new Promise(setImmediate).then(() => {
      this.#open = undefined;
      return this.getMany([...places.keys()]);
    });
    return { places, results, lookups: new Map() };
  }
}
