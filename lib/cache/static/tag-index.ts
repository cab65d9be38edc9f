/** About what V8 needs for a Set and a place in a Map. */
const OVERHEAD_BYTES = 200;
/** A smaller index is not worth a sweep. */
const FIRST_SWEEP_BYTES = 256 * 1024;

function sizeOf(text: string): number {
  return OVERHEAD_BYTES + 2 * text.length;
}

interface Holdings {
  /** At least those of these keys that are still stored. */
  list(keys: Iterable<string>): ReadonlySet<string>;
  drop(key: string): void;
}

/**
 * Which keys have which tags. A key here is whatever names one thing in `Holdings`.
 *
 * A store does not say when it evicts an entry or lets one expire. So whenever the index has doubled, it forgets the
 * keys that are gone. If it is still too large, it deletes the oldest keys from the stores, since an entry whose tags
 * are forgotten could no longer be invalidated.
 */
export class TagIndex {
  readonly #holdings: Holdings;
  readonly #maxBytes: number;
  readonly #keysByTag = new Map<string, Set<string>>();
  /** The key that was stored longest ago comes first. */
  readonly #tagsByKey = new Map<string, Set<string>>();
  #bytes = 0;
  #sweepAtBytes = FIRST_SWEEP_BYTES;

  constructor(maxBytes: number, holdings: Holdings) {
    this.#holdings = holdings;
    this.#maxBytes = maxBytes;
  }

  /** To be called once the entry is in its store. */
  add(key: string, tags: readonly string[]): void {
    if (tags.length === 0) return;
    const known = this.#tagsByKey.get(key) ?? new Set<string>();
    if (known.size === 0) this.#bytes += sizeOf(key);
    this.#tagsByKey.delete(key);
    this.#tagsByKey.set(key, known);
    for (const tag of tags) {
      if (known.has(tag)) continue;
      known.add(tag);
      this.#keysByTag.set(tag, (this.#keysByTag.get(tag) ?? new Set<string>()).add(key));
      this.#bytes += sizeOf(tag);
    }
    if (this.#bytes > Math.min(this.#sweepAtBytes, this.#maxBytes)) this.#sweep();
  }

  /** Drops the keys that have any of the tags. */
  drop(tags: readonly string[]): void {
    const keys = new Set(tags.flatMap((tag) => [...(this.#keysByTag.get(tag) ?? [])]));
    for (const key of keys) {
      this.#forget(key);
      this.#holdings.drop(key);
    }
  }

  #sweep(): void {
    const stored = this.#holdings.list(this.#tagsByKey.keys());
    for (const key of this.#tagsByKey.keys()) if (!stored.has(key)) this.#forget(key);
    for (const key of this.#tagsByKey.keys()) {
      // The room that this leaves keeps the next sweep away.
      if (this.#bytes <= 0.75 * this.#maxBytes) break;
      this.#holdings.drop(key);
      this.#forget(key);
    }
    // Keys without tags count too, since a sweep has to list them.
    this.#sweepAtBytes = Math.max(FIRST_SWEEP_BYTES, 2 * this.#bytes, stored.size * OVERHEAD_BYTES);
  }

  #forget(key: string): void {
    for (const tag of this.#tagsByKey.get(key)!) {
      const keys = this.#keysByTag.get(tag)!;
      keys.delete(key);
      if (keys.size === 0) this.#keysByTag.delete(tag);
      this.#bytes -= sizeOf(tag);
    }
    this.#tagsByKey.delete(key);
    this.#bytes -= sizeOf(key);
  }
}
