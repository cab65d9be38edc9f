import type { Catalog, DirectMatch } from '../catalog';
import type { StaticStore } from '../static-store';
import { MemoryStore } from './store';

/** The stores of the Node engine. */
export class MemoryCatalog implements Catalog {
  readonly #stores: MemoryStore[] = [];
  #closed = false;

  get mayMatch(): boolean {
    for (const store of this.#stores) if (store.hasDirect) return true;
    return false;
  }

  createStore(maxBytes: number): StaticStore {
    const store = new MemoryStore(this.#closed ? 0 : maxBytes);
    this.#stores.push(store);
    return store;
  }

  match(target: string, rawHeaders: readonly string[]): DirectMatch | undefined {
    for (const store of this.#stores) {
      const match = store.match(target, rawHeaders);
      if (match) return match;
    }
    return undefined;
  }

  close(): void {
    this.#closed = true;
    for (const store of this.#stores) store.close();
  }
}
