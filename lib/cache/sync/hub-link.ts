import cluster from 'node:cluster';
import { leaseClock } from '../../engine/static-store';
import { messageOf } from '../../errors';
import { byDeadline, ignore, within } from '../../support';
import { LEASE_MS, leaseEnd, RENEW_EVERY_MS } from './lease';
import { invalidateOpenCaches, openCaches } from './open-caches';
import { type CacheName, HUB_VARIABLE, unwrap, type WorkerMessage, wrap } from './worker-messages';

/** The primary may itself have to wait for a whole lease. */
const ANSWER_MS = 2 * LEASE_MS;

/** In a worker: its link to the primary's hub, and the one lease that all of its caches share. */
class HubLink {
  /** Resolves when the first lease has come, or is overdue. */
  readonly ready: Promise<void>;
  leaseEndsAt = 0;
  readonly #running = new Map<number, () => void>();
  #nextId = 0;
  #isRenewing = false;
  #markReady: () => void = ignore;
  /** Messages are handled one after another, so that no grant overtakes an invalidation. */
  #handled: Promise<void> = Promise.resolve();

  constructor() {
    const granted = new Promise<void>((resolve) => {
      this.#markReady = resolve;
    });
    this.ready = Promise.resolve(within(LEASE_MS, granted, ignore));
    process.on('message', (received) => {
      const message = unwrap(received);
      if (message) this.#handled = this.#handled.then(() => this.#handle(message));
    });
    process.once('disconnect', () => {
      this.#handled = this.#handled.then(() => this.#lose());
    });
    setInterval(() => this.#renew(), RENEW_EVERY_MS).unref();
    this.#renew();
  }

  async invalidate(cache: CacheName, target: unknown): Promise<void> {
    const id = this.#nextId++;
    const confirmed = new Promise<void>((resolve, reject) => {
      this.#running.set(id, resolve);
      send({ type: 'invalidate', id, cache, target }, reject);
    });
    try {
      await byDeadline(ANSWER_MS, confirmed);
    } catch (error) {
      const problem = `${cache.kind} could not invalidate ${JSON.stringify(target)} through the primary process`;
      throw new Error(`${problem}: ${messageOf(error)}`, { cause: error });
    } finally {
      this.#running.delete(id);
    }
  }

  #renew(): void {
    // Requests to a frozen primary would pile up in this process without end.
    if (this.#isRenewing) return;
    this.#isRenewing = true;
    send({ type: 'renew', askedAt: leaseClock() });
  }

  async #handle(message: WorkerMessage): Promise<void> {
    if (message.type === 'confirm') this.#running.get(message.id)?.();
    if (message.type === 'invalidate') {
      await invalidateOpenCaches(message.cache, message.target);
      send({ type: 'confirm', id: message.id });
    }
    if (message.type === 'grant') {
      if (message.hasMissed) await this.#lose();
      this.#setLease(leaseEnd(message.askedAt));
      this.#isRenewing = false;
      this.#markReady();
    }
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

function send(message: WorkerMessage, onError: (error: Error) => void = ignore): void {
  process.send!(wrap(message), undefined, undefined, (error) => {
    if (error) onError(error);
  });
}

let link: HubLink | undefined;

/** Undefined unless this process is one of our workers. */
export function hubLink(): HubLink | undefined {
  if (cluster.isWorker && process.env[HUB_VARIABLE] !== undefined) link ??= new HubLink();
  return link;
}
