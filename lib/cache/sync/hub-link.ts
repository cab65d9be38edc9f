import { leaseClock } from '../../engine/static-store';
import { messageOf } from '../../errors';
import { ignore, within } from '../../support';
import { answerPrimary, callProcess, isOwnWorker } from '../../workers/channel';
import { LEASE_MS, leaseEnd, RENEW_EVERY_MS } from './lease';
import { invalidateOpenCaches, openCaches, type Order } from './open-caches';
import { INVALIDATE, RENEW } from './worker-hub';

/** The primary may itself have to wait for a whole lease. */
const ANSWER_MS = 2 * LEASE_MS;

/** In a worker: its link to the primary's hub, and the one lease that all of its caches share. */
class HubLink {
  /** Resolves when the first lease has come, or is overdue. */
  readonly ready: Promise<void>;
  leaseEndsAt = 0;
  #isRenewing = false;
  #lastStep: Promise<void> = Promise.resolve();

  constructor() {
    answerPrimary(INVALIDATE, (order: Order) => this.#inTurn(() => invalidateOpenCaches(order)));
    process.once('disconnect', () => this.#inTurn(() => this.#lose()));
    // After a renewal has failed, none follows: the primary has gone, or has another version.
    const renew = (): Promise<void> => this.#renew().catch(ignore);
    setInterval(renew, RENEW_EVERY_MS).unref();
    this.ready = Promise.resolve(within(LEASE_MS, renew(), ignore));
  }

  async invalidate(order: Order): Promise<void> {
    try {
      await callProcess(process, INVALIDATE, ANSWER_MS, order);
    } catch (error) {
      const problem = `${order.kind} could not invalidate ${JSON.stringify(order.target)} through the primary process`;
      throw new Error(`${problem}: ${messageOf(error)}`, { cause: error });
    }
  }

  async #renew(): Promise<void> {
    // Requests to a frozen primary would pile up in this process without end.
    if (this.#isRenewing) return;
    this.#isRenewing = true;
    const askedAt = leaseClock();
    const hasMissed = await callProcess<boolean>(process, RENEW, Infinity);
    await this.#inTurn(async () => {
      if (hasMissed) await this.#lose();
      this.#setLease(leaseEnd(askedAt));
    });
    this.#isRenewing = false;
  }

  /** Steps run one after another, so that no grant overtakes an invalidation. */
  #inTurn(step: () => Promise<void>): Promise<void> {
    this.#lastStep = this.#lastStep.then(step);
    return this.#lastStep;
  }

  async #lose(): Promise<void> {
    this.#setLease(0);
    await Promise.all([...openCaches.keys()].map(async (cache) => cache.clear()));
  }

  #setLease(endsAt: number): void {
    this.leaseEndsAt = endsAt;
    for (const cache of openCaches.keys()) cache.setLease(endsAt);
  }
}

let link: HubLink | undefined;

/** Undefined unless this process is one of our workers. */
export function hubLink(): HubLink | undefined {
  if (isOwnWorker()) link ??= new HubLink();
  return link;
}
