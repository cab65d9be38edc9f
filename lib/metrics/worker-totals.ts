import type { Worker } from 'node:cluster';
import { ignore } from '../support';
import { callProcess, ownWorkers } from '../workers/channel';
import { combine, type Snapshot } from './snapshot';

const WORKER_TIMEOUT_MS = 1000;

/**
 * In the primary process: adds up the workers' metrics. Prometheus takes any fall of a counter for a restart from zero,
 * so a worker that is slow to answer, or has ended, counts with what it last reported.
 */
export class WorkerTotals {
  readonly #reports = new Map<Worker, Snapshot>();
  #ofEnded: Snapshot = [];
  #running: Promise<Snapshot> | undefined;

  /** `call` is the name under which a worker gives its snapshot. */
  constructor(private readonly call: string) {}

  /** Scrapes that overlap share one answer. */
  snapshot(): Promise<Snapshot> {
    this.#running ??= this.#gather().finally(() => {
      this.#running = undefined;
    });
    return this.#running;
  }

  async #gather(): Promise<Snapshot> {
    await Promise.all([...ownWorkers].map((worker) => this.#refresh(worker).catch(ignore)));
    for (const [worker, report] of this.#reports) {
      if (ownWorkers.has(worker)) continue;
      this.#reports.delete(worker);
      const cumulative = report.filter(({ type }) => type === 'counter' || type === 'histogram');
      this.#ofEnded = await combine([this.#ofEnded, cumulative]);
    }
    return combine([...this.#reports.values(), this.#ofEnded]);
  }

  async #refresh(worker: Worker): Promise<void> {
    this.#reports.set(worker, await callProcess<Snapshot>(worker, this.call, WORKER_TIMEOUT_MS));
  }
}
