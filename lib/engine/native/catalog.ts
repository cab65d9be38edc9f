import type { Catalog, DirectMatch } from '../catalog';
import type { StaticStore } from '../static-store';
import type { Addon, CatalogHandle } from './addon';
import { NativeStore, parseHead } from './store';

/** The stores of the native engine, which its thread reads too. */
export class NativeCatalog implements Catalog {
  readonly handle: CatalogHandle;
  mayMatch = false;
  readonly #addon: Addon;

  constructor(addon: Addon) {
    this.#addon = addon;
    this.handle = addon.createCatalog();
  }

  createStore(maxBytes: number): StaticStore {
    return new NativeStore(this.#addon, this.handle, maxBytes, () => {
      this.mayMatch = true;
    });
  }

  match(target: string, rawHeaders: readonly string[]): DirectMatch | undefined {
    const found = this.#addon.match(this.handle, `${target}\n${rawHeaders.join('\n')}`);
    if (typeof found === 'boolean') {
      this.mayMatch = found;
      return undefined;
    }
    const [head, body, ageSeconds, head304] = found;
    return { ...parseHead(head), body, ageSeconds, notModifiedHeaders: () => parseHead(head304).headers };
  }

  close(): void {
    this.#addon.closeCatalog(this.handle);
  }
}
