import { ignore, within } from '../../support';

/**
 * How long a process may serve its copy of a cache after it asked for a lease. It is part of the protocol and not an
 * option, because a Redis that has restarted must know the longest lease that it may have granted before.
 */
export const LEASE_MS = 3000;
export const RENEW_EVERY_MS = 500;
/** A holder stops this much sooner than others take it to, since clocks are rounded and run at different rates. */
const MARGIN_MS = 100;

/** Counted from the request and not from the grant, which may have been on its way for any length of time. */
export function leaseEnd(askedAt: number): number {
  return askedAt + LEASE_MS - MARGIN_MS;
}

/** Who has confirmed one invalidation. A confirmation may arrive before it is known who must give one. */
export class Confirmations {
  readonly #confirmed = new Set<string>();
  readonly #awaited = new Map<string, () => void>();

  add(holder: string): void {
    this.#confirmed.add(holder);
    this.#awaited.get(holder)?.();
  }

  /** Resolves when each holder has confirmed, or the milliseconds that were left of its lease have passed. */
  async waitFor(leases: Record<string, number>): Promise<void> {
    const waits = Object.entries(leases).map(async ([holder, leftMs]) => {
      if (this.#confirmed.has(holder)) return;
      const confirmed = new Promise<void>((resolve) => this.#awaited.set(holder, resolve));
      await within(leftMs, confirmed, ignore);
    });
    await Promise.all(waits);
  }
}
