interface Entry {
  value: string | number;
  readonly expiresAt: number;
}

const FIRST_SWEEP_AT = 1024;

/** Keeps each entry until it expires. It never evicts one sooner, since a flood of keys would then erase a count. */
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
    this.#sweepAt = Math.max(this.#entries.size * 2, FIRST_SWEEP_AT);
  }
}
