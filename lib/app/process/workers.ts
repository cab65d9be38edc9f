import cluster from 'node:cluster';
import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { keepStateForWorkers } from '../../auth/state/memory-state';
import { linkCachesOfWorkers } from '../../cache/sync/worker-hub';
import { grantJobsToWorkers } from '../../cron/worker-lock';
import { messageOf, misconfigured } from '../../errors';
import type { Report } from '../../observability/unexpected';
import { ignore, type Logger } from '../../support';
import {
  adoptWorker,
  hear,
  isOwnWorker,
  type Message,
  ownWorkers,
  tell,
  WORKER_PORT_VARIABLE,
} from '../../workers/channel';
import type { Address, Binding } from '../address';
import { closeUnclaimedConnection } from './unclaimed-connection';

/** A worker that dies younger than this is replaced only after as long, so that a crash at start cannot spin. */
const YOUNG_MS = 1000;

let hasPool = false;

/** A worker's messages to and from its primary process. */
interface PrimaryChannel {
  port: number;
  tell(message: Message): unknown;
  onClose(close: () => unknown): unknown;
}

/** Undefined unless this process is one of our workers. */
export function primaryChannel(): PrimaryChannel | undefined {
  if (!isOwnWorker()) return undefined;
  return {
    port: Number(process.env[WORKER_PORT_VARIABLE]),
    tell: (message) => tell(process, message),
    onClose: (close) => hear(process, 'close', close),
  };
}

/** Workers share their port, so they would neither notice that it is in use nor agree on a free one. */
async function checkPort({ port, host }: Binding): Promise<number> {
  const probe = createServer((socket) => socket.destroy()).listen({ port, host });
  await once(probe, 'listening');
  const chosen = (probe.address() as AddressInfo).port;
  await once(probe.close(), 'close');
  return chosen;
}

/** In the primary process: runs the program again in each worker, and keeps their number up. */
export class WorkerPool {
  readonly #log: Logger;
  readonly #report: Report;
  readonly #replacements = new Set<NodeJS.Timeout>();
  #port = 0;
  #state: 'starting' | 'running' | 'stopping' = 'starting';

  constructor(log: Logger, report: Report) {
    if (hasPool)
      throw misconfigured(
        'FW_APP_STATE',
        'Two apps of one program have workers.\nMount one in the other, or run them apart.',
      );
    hasPool = true;
    this.#log = log;
    this.#report = report;
    grantJobsToWorkers();
    keepStateForWorkers();
    linkCachesOfWorkers();
  }

  async start(count: number, binding: Binding): Promise<Address> {
    this.#port = await checkPort(binding);
    const [address] = await Promise.all(Array.from({ length: count }, () => this.#fork()));
    this.#state = 'running';
    return address!;
  }

  /** Asks each worker to drain, and kills any that is left after `timeoutMs`. */
  async stop(timeoutMs: number): Promise<void> {
    const wasRunning = this.#state === 'running';
    this.#state = 'stopping';
    for (const timer of this.#replacements) clearTimeout(timer);
    const workers = [...ownWorkers];
    const exits = workers.map((worker) => new Promise<number | null>((resolve) => worker.once('exit', resolve)));
    for (const worker of workers) tell(worker, { flintwork: 'close' });
    const deadline = setTimeout(
      () => workers.forEach((worker) => worker.process.kill('SIGKILL')),
      Math.min(timeoutMs, 2 ** 31 - 1),
    );
    const codes = await Promise.all(exits);
    clearTimeout(deadline);
    hasPool = false;
    if (wasRunning && codes.some((code) => code !== 0)) throw new Error('A worker did not close cleanly.');
  }

  /** Resolves once the new worker listens. */
  #fork(): Promise<Address> {
    // Without the second variable, a worker of an earlier release would serve its caches with no lease.
    const worker = cluster.fork({ [WORKER_PORT_VARIABLE]: this.#port, FLINTWORK_CACHE_HUB: '1' }).on('error', ignore);
    adoptWorker(worker);
    closeUnclaimedConnection(worker);
    const born = Date.now();
    return new Promise((resolve, reject) => {
      hear(worker, 'failed', ({ reason }) => reject(new Error(`A worker could not start: ${reason}`)));
      hear(worker, 'listening', ({ address }) => {
        resolve(address as Address);
        // It was still loading when it was first asked.
        if (this.#state === 'stopping') tell(worker, { flintwork: 'close' });
      });
      worker.once('exit', (code, signal) => {
        const ending = `Worker ${worker.process.pid} ended with ${signal ?? `code ${code}`}`;
        reject(new Error(`${ending} before it listened.`));
        if (this.#state !== 'stopping') this.#replace(ending, Date.now() - born < YOUNG_MS ? YOUNG_MS : 0);
      });
    });
  }

  #replace(ending: string, delayMs: number): void {
    const timer = setTimeout(() => {
      this.#replacements.delete(timer);
      this.#log.warn(`${ending}, so another takes its place`);
      this.#fork().catch((error: unknown) => this.#report(error, messageOf(error)));
    }, delayMs);
    this.#replacements.add(timer);
  }
}
