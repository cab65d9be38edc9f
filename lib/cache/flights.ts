import { isThenable, type MaybePromise } from '../http/maybe-async';

/** Lets concurrent misses of one variant wait for the first, instead of all doing its work. */
export class Flights {
  readonly #running = new Map<string, Promise<boolean>>();

  /** Resolves when that work has ended, to whether it stored its result. Undefined if none is running. */
  join(id: string): Promise<boolean> | undefined {
    return this.#running.get(id);
  }

  /** `stored` is asked once `work` has ended well. */
  lead<T>(id: string, work: MaybePromise<T>, stored: () => boolean): MaybePromise<T> {
    if (!isThenable(work) || this.#running.has(id)) return work;
    const end = (outcome: boolean): boolean => (this.#running.delete(id), outcome);
    this.#running.set(
      id,
      Promise.resolve(work).then(
        () => end(stored()),
        () => end(false),
      ),
    );
    return work;
  }
}
