import { setTimeout as sleep } from 'node:timers/promises';
import type { Cluster, Redis } from 'ioredis';
import { byDeadline } from '../support';

const SLOT_COUNT = 16_384;
const TRIES = 3;
const PAUSE_MS = 100;

/** What a server says of itself. Its epoch gives away a slot that has left it and come back. */
interface Ownership {
  epoch: string | undefined;
  /** The slots that it owns and is not moving to another server. */
  slots: Set<number>;
}

/** A line of `CLUSTER NODES` ends with slots: `7`, `0-5460`, `[7->-target]` if leaving, `[7-<-source]` if arriving. */
async function ownershipOf(server: Redis, timeoutMs: number): Promise<Ownership> {
  const nodes = (await byDeadline(timeoutMs, server.cluster('NODES'))) as string;
  const lines = nodes.split('\n').map((line) => line.trim().split(' '));
  const own = lines.find(([, , flags]) => flags?.split(',').includes('myself')) ?? [];
  const slots = new Set<number>();
  const entries = own.slice(8);
  for (const range of entries.filter((entry) => !entry.startsWith('['))) {
    const [first, last = first] = range.split('-').map(Number) as [number, number?];
    for (let slot = first; slot <= last; slot++) slots.add(slot);
  }
  for (const leaving of entries.filter((entry) => entry.includes('->-'))) slots.delete(parseInt(leaving.slice(1), 10));
  return { epoch: own[6], slots };
}

export function refreshSlots(cluster: Cluster): Promise<void> {
  return new Promise((resolve, reject) => cluster.refreshSlotsCache((error) => (error ? reject(error) : resolve())));
}

/**
 * Runs `work` on each master, and resolves only if every slot stayed on one of them while it ran. The client's own list
 * of masters proves nothing: it lacks those whose connection has dropped, and those that have got slots since it was read.
 * `work` may run more than once on a master.
 */
export async function onEveryMaster(
  cluster: Cluster,
  timeoutMs: number,
  work: (master: Redis) => Promise<void>,
): Promise<void> {
  const slotsCoveredOn = async (master: Redis): Promise<number[]> => {
    const before = await ownershipOf(master, timeoutMs);
    await work(master);
    const after = await ownershipOf(master, timeoutMs);
    return before.epoch === after.epoch ? [...before.slots].filter((slot) => after.slots.has(slot)) : [];
  };

  for (let tries = 1; ; tries++) {
    await refreshSlots(cluster);
    const covered = await Promise.all(cluster.nodes('master').map(slotsCoveredOn));
    const missed = SLOT_COUNT - new Set(covered.flat()).size;
    if (missed === 0) return;
    if (tries === TRIES) throw new Error(`${missed} of the ${SLOT_COUNT} slots are moving or have no master`);
    await sleep(PAUSE_MS);
  }
}
