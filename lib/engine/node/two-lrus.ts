import { LRUCache } from 'lru-cache';

interface Item {
  readonly id: string;
  readonly size: number;
  readonly expiresAt: number;
  readonly isPersonal: boolean;
}

/** Items within one limit of bytes. Personal ones make room first, and never take it from the others. */
export class TwoLrus<T extends Item> {
  readonly #common: LRUCache<string, T>;
  readonly #personal: LRUCache<string, T>;

  constructor(
    public maxBytes: number,
    dispose: (item: T) => void,
  ) {
    const options = { maxSize: Number.MAX_SAFE_INTEGER, sizeCalculation: ({ size }: T) => size, dispose };
    this.#common = new LRUCache(options);
    this.#personal = new LRUCache(options);
  }

  get size(): number {
    return this.#common.size + this.#personal.size;
  }

  get bytes(): number {
    return this.#common.calculatedSize + this.#personal.calculatedSize;
  }

  /** Whether an item of this size could be added. */
  hasRoom(size: number, isPersonal: boolean): boolean {
    if (!isPersonal) return size <= this.maxBytes;
    while (size > this.maxBytes - this.#common.calculatedSize) {
      const [oldest] = this.#common.rvalues() as Iterable<T>;
      if (!oldest || oldest.expiresAt > performance.now()) return false;
      this.#common.pop();
    }
    return true;
  }

  /** Ask `hasRoom` first. */
  add(item: T): void {
    while (item.size > this.maxBytes - this.bytes) (this.#personal.size > 0 ? this.#personal : this.#common).pop();
    (item.isPersonal ? this.#personal : this.#common).set(item.id, item);
  }

  /** It counts as a use. */
  get(id: string): T | undefined {
    return this.#common.get(id) ?? this.#personal.get(id);
  }

  peek(id: string): T | undefined {
    return this.#common.peek(id) ?? this.#personal.peek(id);
  }

  delete(id: string): boolean {
    return this.#common.delete(id) || this.#personal.delete(id);
  }

  values(): T[] {
    return [...this.#common.values(), ...this.#personal.values()];
  }

  clear(): void {
    this.#common.clear();
    this.#personal.clear();
  }
}
