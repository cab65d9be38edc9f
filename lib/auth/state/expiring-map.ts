interface Entry {
  value: string | number;
  readonly expiresAt: number;
}

const FIRST_SWEEP_AT = 1024;
const KEPT_COUNTS = 100_000;

/**
 * Keeps each entry until it expires, but only so many counts, which are the entries that hold a number. The lowest go
 * first, so a flood erases a count only by raising `KEPT_COUNTS` others as high.
 */
export class ExpiringMap {
  readonly #entries = new Map<string, Entry>();
  #sweepAt = FIRST_SWEEP_AT;

  get(key: string): Entry | undefined {
    const entry = this.#entries.get(key);
    return entry && entry.expiresAt > Date.now() ? entry : undefined;
  }

  set(key: string, value: string | number, lifetimeMs: number): void {
    if (this.#entries.size >= this.#sweepAt) this.#sweep();
    this.#entries.set(key, { value, expiresAt: Date.now() + lifetimeMs });
  }

  delete(key: string): void {
    this.#entries.delete(key);
  }

  #sweep(): void {
    const now = Date.now();
    for (const [key, { expiresAt }] of this.#entries) if (expiresAt <= now) this.#entries.delete(key);
    this.#dropLowestCounts();
    this.#sweepAt = Math.max(this.#entries.size * 2, FIRST_SWEEP_AT);
  }

  #dropLowestCounts(): void {
    if (this.#entries.size <= KEPT_COUNTS) return;
    const counts = [...this.#entries].filter(([, { value }]) => typeof value === 'number');
    counts.sort(([, a], [, b]) => Number(a.value) - Number(b.value));
    for (const [key] of counts.slice(0, -KEPT_COUNTS)) this.#entries.delete(key);
  }
}
