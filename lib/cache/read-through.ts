import { after, attempt, isThenable, type MaybePromise, within } from '../support';
import type { BaseCache, PendingWrite, CacheStorage, Stored } from './base-cache';
import type { Entry } from './entry';

/** Stores a result, or says that there is none to store. Only the first call counts. It never fails. */
export type Store = (stored: Stored | undefined) => MaybePromise<void>;

/** One request for something that may be in the cache. */
export interface Job<T> {
  readonly key: string;
  readonly ttlMs: number;
  /** False if a miss is to be answered and no more. */
  readonly mayStore: boolean;
  /** Whether an equal job that is running is likely to store a result, and so is worth waiting for. */
  readonly mayWait: boolean;
  /** Asked again after a wait, which may have revealed more that the result depends on. */
  variant(): string;
  fromEntry(entry: Entry): T;
  /** Does the work, when its result cannot be stored anyway. */
  compute(): MaybePromise<T>;
  /** Does the work. Unless it fails, it must call `store`, which it may do after giving its result. */
  fill(store: Store): MaybePromise<T>;
}

interface RunningJob {
  readonly epoch: string;
  /** Resolves when the work has ended or is overdue, to whether it is worth waiting for the next equal job. */
  readonly finished: Promise<boolean>;
}

/** After this, one who waits does the work too, so that a run that hangs holds up no other for good. */
const MAX_WAIT_MS = 10_000;

/** What is left of the time that one job may wait for the cache, in all. */
class WaitBudget {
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

/** Looks up, and on a miss does the work once, however many ask meanwhile. */
export class ReadThrough {
  readonly #cache: BaseCache;
  readonly #storage: CacheStorage;
  readonly #running = new Map<string, RunningJob>();

  constructor(cache: BaseCache, storage: CacheStorage) {
    this.#cache = cache;
    this.#storage = storage;
  }

  /** `waits` is two because the first may only reveal a `Vary`. */
  run<T>(job: Job<T>, waits = 2): MaybePromise<T> {
    const variant = job.variant();
    // An equal job may end while this one is talking to the cache, so one is looked for before each step.
    const earlier = this.#running.size > 0 ? this.#running.get(`${variant}\n${job.key}`) : undefined;
    const started = performance.now();
    return after(this.#storage.read(job.key, variant), (entry) => {
      if (entry) {
        this.#cache.count('hits');
        return job.fromEntry(entry);
      }
      if (!job.mayStore) return this.#compute(job);
      const id = `${variant}\n${job.key}`;
      const meanwhile = this.#running.get(id);
      const budget = new WaitBudget(this.#cache.timeoutMs - (performance.now() - started));

      return after(budget.wait(this.#storage.beginWrite(job.key, job.ttlMs)), (write) => {
        if (!write) return this.#compute(job);
        const running = [this.#running.get(id), meanwhile, earlier].find((each) => each?.epoch === write.epoch);
        if (!running || waits === 0 || !job.mayWait) return this.#fill(id, job, write, budget);
        write.release();
        // A job that waited gets the other's result only through the cache, and so only what may be stored.
        return running.finished.then((isWorthWaiting) => this.run(job, isWorthWaiting ? waits - 1 : 0));
      });
    });
  }

  #compute<T>(job: Job<T>): MaybePromise<T> {
    this.#cache.count('misses');
    return job.compute();
  }

  #fill<T>(id: string, job: Job<T>, write: PendingWrite, budget: WaitBudget): MaybePromise<T> {
    this.#cache.count('misses');
    let isSettled = false;
    let markEnded: (wasStored: MaybePromise<boolean>) => void;
    const ended = new Promise<boolean>((resolve) => {
      markEnded = resolve;
    });
    const store: Store = (stored) => {
      if (isSettled) return undefined;
      isSettled = true;
      const storing = stored && write.store(stored);
      write.release();
      markEnded(after(storing, () => stored !== undefined));
      return budget.wait(storing);
    };
    const work = attempt(
      () => job.fill(store),
      (error) => {
        void store(undefined);
        throw error;
      },
    );
    if ((isSettled && !isThenable(work)) || this.#running.get(id)?.epoch === write.epoch) return work;

    const running: RunningJob = {
      epoch: write.epoch,
      finished: Promise.resolve(within(MAX_WAIT_MS, ended, () => true)).finally(() => {
        if (this.#running.get(id) === running) this.#running.delete(id);
      }),
    };
    this.#running.set(id, running);
    return work;
  }
}
