import type { Worker } from 'node:cluster';
import { setTimeout as sleep } from 'node:timers/promises';
import { leaseClock } from '../../engine/static-store';
import { answerWorkers, callProcess, ownWorkers } from '../../workers/channel';
import { LEASE_MS } from './lease';
import { invalidateOpenCaches, type Order } from './open-caches';

// A worker that replaces another may be of another release. With another version, it gets no lease.
export const RENEW = 'renew a cache lease, version 2';
export const INVALIDATE = 'invalidate a cache, version 2';

const leaseEnds = new WeakMap<Worker, number>();
const haveMissed = new WeakSet<Worker>();

/** In the primary process: grants the workers their leases, and passes each invalidation on to them. */
export function linkCachesOfWorkers(): void {
  // The grant says whether the worker has missed an invalidation.
  answerWorkers(RENEW, (_, worker): boolean => {
    leaseEnds.set(worker, leaseClock() + LEASE_MS);
    return haveMissed.delete(worker);
  });
  answerWorkers(INVALIDATE, async (order: Order, sender) => {
    await Promise.all([invalidateWorkers(order, sender), invalidateOpenCaches(order)]);
  });
}

/** Resolves when no worker but the sender can serve what the order names. */
export async function invalidateWorkers(order: Order, sender?: Worker): Promise<void> {
  const others = [...ownWorkers].filter((worker) => worker !== sender);
  await Promise.all(others.map((worker) => invalidateWorker(worker, order)));
}

async function invalidateWorker(worker: Worker, order: Order): Promise<void> {
  const leaseEndsAt = leaseEnds.get(worker) ?? 0;
  const leftMs = (): number => Math.max(leaseEndsAt - leaseClock(), 0);
  if (leftMs() === 0) {
    // Messages for a frozen worker would pile up in this process without end.
    haveMissed.add(worker);
    return;
  }
  try {
    await callProcess(worker, INVALIDATE, leftMs(), order);
  } catch {
    // A living worker that has not confirmed may serve its copy until its lease ends.
    if (ownWorkers.has(worker)) await sleep(leftMs());
  }
}
