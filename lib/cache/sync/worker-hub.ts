import type { Worker } from 'node:cluster';
import { leaseClock } from '../../engine/static-store';
import { ignore } from '../../support';
import { Confirmations, LEASE_MS } from './lease';
import { invalidateOpenCaches } from './open-caches';
import { type CacheName, unwrap, type WorkerMessage, wrap } from './worker-messages';

interface Member {
  readonly worker: Worker;
  leaseEndsAt: number;
  hasMissed: boolean;
}

/** In the primary process: grants the workers their leases, and passes each invalidation on to them. */
class WorkerHub {
  readonly #members = new Map<string, Member>();
  readonly #running = new Map<number, Confirmations>();
  #nextId = 0;

  get hasWorkers(): boolean {
    return this.#members.size > 0;
  }

  /** The worker must have been forked with `HUB_VARIABLE`. */
  add(worker: Worker): void {
    const holder = String(worker.id);
    const member: Member = { worker, leaseEndsAt: 0, hasMissed: false };
    this.#members.set(holder, member);
    worker.on('message', (received) => {
      const message = unwrap(received);
      if (message?.type === 'renew') this.#grant(member, message.askedAt);
      if (message?.type === 'confirm') this.#running.get(message.id)?.add(holder);
      if (message?.type === 'invalidate') void this.#relay(worker, message);
    });
    worker.once('exit', () => {
      this.#members.delete(holder);
      for (const confirmations of this.#running.values()) confirmations.add(holder);
    });
  }

  /** Resolves when no worker but the sender can serve what the target names. */
  async invalidate(cache: CacheName, target: unknown, sender?: Worker): Promise<void> {
    const id = this.#nextId++;
    const now = leaseClock();
    const leases: Record<string, number> = {};
    for (const [holder, member] of this.#members) {
      if (member.worker === sender) continue;
      if (member.leaseEndsAt <= now) {
        // Messages for a frozen worker would pile up in this process without end.
        member.hasMissed = true;
        continue;
      }
      leases[holder] = member.leaseEndsAt - now;
      send(member.worker, { type: 'invalidate', id, cache, target });
    }
    const confirmations = new Confirmations();
    this.#running.set(id, confirmations);
    await confirmations.waitFor(leases);
    this.#running.delete(id);
  }

  #grant(member: Member, askedAt: number): void {
    send(member.worker, { type: 'grant', askedAt, hasMissed: member.hasMissed });
    member.leaseEndsAt = leaseClock() + LEASE_MS;
    member.hasMissed = false;
  }

  async #relay(sender: Worker, { id, cache, target }: WorkerMessage & { type: 'invalidate' }): Promise<void> {
    await Promise.all([this.invalidate(cache, target, sender), invalidateOpenCaches(cache, target)]);
    send(sender, { type: 'confirm', id });
  }
}

/** Sending fails only once the channel has closed for good, and then no grant reaches that worker either. */
function send(worker: Worker, message: WorkerMessage): void {
  worker.send(wrap(message), ignore);
}

export const workerHub = new WorkerHub();
