import type { Lifetime } from '../cacheable-work';
import type { CachePolicy } from '../options';

/** Which statuses a route stores, and for how long. */
export class Statuses {
  /** That of an ordinary success. */
  readonly usual: Lifetime;
  /** Long enough for any status. */
  readonly longest: Lifetime;
  readonly #listed = new Map<number, Lifetime>();

  constructor({ ttl, staleWhileRevalidate = 0, staleIfError = 0, statuses = {} }: CachePolicy & { ttl: number }) {
    const staleMs = Math.max(staleWhileRevalidate, staleIfError) * 1000;
    this.usual = { ttlMs: ttl * 1000, whileRevalidateMs: staleWhileRevalidate * 1000, staleMs };
    for (const [status, seconds] of Object.entries(statuses))
      this.#listed.set(Number(status), { ttlMs: seconds * 1000, whileRevalidateMs: 0, staleMs: 0 });
    this.longest = { ...this.usual, ttlMs: Math.max(ttl, ...Object.values(statuses)) * 1000 };
  }

  /** Whether an error that the handler throws may have a response to store. */
  get hasListed(): boolean {
    return this.#listed.size > 0;
  }

  /** Undefined for a status that is not stored. */
  readonly lifetimeOf = (status: number): Lifetime | undefined => {
    const isSuccess = status < 300 && status !== 206;
    return this.#listed.get(status) ?? (isSuccess ? this.usual : undefined);
  };
}
