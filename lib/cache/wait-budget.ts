import { after, isThenable, type MaybePromise, within } from '../support';

/** What is left of the time that one request may wait for the cache, in all. */
export class WaitBudget {
  #leftMs: number;

  constructor(ms: number) {
    this.#leftMs = ms;
  }

  wait<T>(work: MaybePromise<T>): MaybePromise<T | undefined> {
    if (!isThenable(work)) return work;
    const started = performance.now();
    const outcome = within(Math.max(this.#leftMs, 0), work as PromiseLike<T>, () => undefined);
    return after(outcome, (value) => {
      this.#leftMs -= performance.now() - started;
      return value;
    });
  }
}
