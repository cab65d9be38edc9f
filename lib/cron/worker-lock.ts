import type { Worker } from 'node:cluster';
import { answerWorkers, callProcess } from '../workers/channel';
import type { Claim, JobLock } from './lock';

const CLAIM = 'claim a job';
const RELEASE = 'release a job';
const TIMEOUT_MS = 10_000;

/** In a worker: asks the primary process. */
export const WORKER_LOCK: JobLock = {
  claim: (job, tick) => callProcess(process, CLAIM, TIMEOUT_MS, { job, tick }),
  release: (job) => callProcess(process, RELEASE, TIMEOUT_MS, job),
};

/** In the primary process: gives each tick to the first worker that asks. */
export function grantJobsToWorkers(): void {
  const lastTicks = new Map<string, number>();
  const holders = new Map<string, Worker>();
  answerWorkers(CLAIM, ({ job, tick }: { job: string; tick: number }, worker): Claim => {
    if (tick <= (lastTicks.get(job) ?? 0)) return 'taken';
    lastTicks.set(job, tick);
    const holder = holders.get(job);
    if (holder && !holder.isDead()) return 'busy';
    holders.set(job, worker);
    return 'granted';
  });
  answerWorkers(RELEASE, (job: string, worker) => {
    if (holders.get(job) === worker) holders.delete(job);
  });
}
