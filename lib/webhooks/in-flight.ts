import { setMaxListeners } from 'node:events';
import { Shutdown } from '../support';

const GRACE_MS = 2000;
const AFTER_ABORT_MS = 1000;

/** The attempts that are under way, so that closing can give them a moment and then cut them off. */
export class InFlight {
  readonly #work = new Shutdown();
  readonly #abort = new AbortController();

  constructor() {
    setMaxListeners(0, this.#abort.signal);
  }

  run<T>(work: (signal: AbortSignal) => Promise<T>): Promise<T> {
    const result = work(this.#abort.signal);
    this.#work.track(result.catch(() => undefined));
    return result;
  }

  async close(): Promise<void> {
    await this.#work.drain(performance.now() + GRACE_MS);
    this.#abort.abort();
    await this.#work.drain(performance.now() + AFTER_ABORT_MS);
  }
}
