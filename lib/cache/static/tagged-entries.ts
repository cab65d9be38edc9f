import type { StaticStore } from '../../engine/static-store';
import type { Stored } from '../base-cache';
import { TagIndex } from './tag-index';

/** A personal variant is a digest, and so has no line break. */
function partsOf(item: string): [key: string, variant: string] {
  const split = item.indexOf('\n');
  return [item.slice(split + 1), item.slice(0, split)];
}

/** What goes when a tag of a `StaticCache` is invalidated: a whole key, or of a personal entry only that one. */
export class TaggedEntries {
  readonly #keys: TagIndex;
  readonly #personal: TagIndex;

  constructor(stores: Iterable<StaticStore>, maxBytes: number, dropKey: (key: string) => void) {
    this.#keys = new TagIndex(maxBytes, {
      list: () => new Set([...stores].flatMap((store) => store.keys())),
      drop: dropKey,
    });
    this.#personal = new TagIndex(maxBytes, {
      list: (items) => new Set([...items].filter((item) => [...stores].some((store) => store.has(...partsOf(item))))),
      drop: (item) => [...stores].forEach((store) => store.deleteVariant(...partsOf(item))),
    });
  }

  /** To be called once the entry is in its store. */
  add(key: string, { variant, isPersonal }: Stored, tags: readonly string[]): void {
    if (isPersonal) this.#personal.add(`${variant}\n${key}`, tags);
    else this.#keys.add(key, tags);
  }

  drop(tags: readonly string[]): void {
    this.#keys.drop(tags);
    this.#personal.drop(tags);
  }
}
