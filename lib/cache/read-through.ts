import { after, attempt, isThenable, type MaybePromise, within } from '../support';
import type { BaseCache, CacheStorage, PendingWrite } from './base-cache';
import type { Entry } from './route/entry';
import type { Fallback, CacheableWork, Store } from './cacheable-work';
import { WaitBudget } from './wait-budget';

/** `failed` is only for work that had a stale entry to fall back on. */
type Outcome = 'stored' | 'not stored' | 'failed' | 'overdue';

/** One run of the work. */
interface Run {
  readonly id: string;
  /** That of its write. A refresh has none until that has begun. */
  epoch: string | undefined;
  /** The variant of the stale entry that it is to replace, if there is one. */
  readonly replaces: string | undefined;
  readonly ended: Promise<Outcome>;
  end(outcome: MaybePromise<Outcome>): void;
}

interface RunningWork {
  readonly run: Run;
  /** Resolves when the work has ended or is overdue. */
  readonly finished: Promise<Outcome>;
}

/** After this, one who waits does the work too, so that a run that hangs holds up no other for good. */
const MAX_WAIT_MS = 10_000;

function newRun(id: string, epoch: string | undefined, replaces: string | undefined): Run {
  let end!: Run['end'];
  const ended = new Promise<Outcome>((resolve) => {
    end = resolve;
  });
  return { id, epoch, replaces, ended, end };
}

/** For how long the entry has been stale. It is negative while the entry is fresh. */
function stalenessMs(entry: Entry, work: CacheableWork<unknown>): number {
  return Date.now() - entry.storedAt - work.ttlMs;
}

function isUsableOnError(entry: Entry | undefined, work: CacheableWork<unknown>): boolean {
  return entry !== undefined && stalenessMs(entry, work) < (work.stale?.ifErrorMs ?? 0);
}

/** Looks up, and on a miss or a stale entry does the work once, however many ask meanwhile. */
export class ReadThrough {
  readonly #cache: BaseCache;
  readonly #storage: CacheStorage;
  readonly #running = new Map<string, RunningWork>();

  constructor(cache: BaseCache, storage: CacheStorage) {
    this.#cache = cache;
    this.#storage = storage;
  }

  /** `waits` is two because the first may only reveal a `Vary`. */
  run<T>(work: CacheableWork<T>, waits = 2): MaybePromise<T> {
    const variant = work.variant();
    // An equal request may end while this one is talking to the cache, so one is looked for before each step.
    const earlier = this.#running.size > 0 ? this.#running.get(`${variant}\n${work.key}`) : undefined;
    const started = performance.now();
    return after(this.#storage.read(work.key, variant, work.tags), (entry) => {
      if (entry && stalenessMs(entry, work) < 0) return this.#hit(work, entry, false);
      const id = `${variant}\n${work.key}`;
      const meanwhile = this.#running.get(id);
      const budget = new WaitBudget(this.#cache.timeoutMs - (performance.now() - started));
      if (entry && stalenessMs(entry, work) < (work.stale?.whileRevalidateMs ?? 0)) {
        if (earlier || meanwhile || !work.mayStore) return this.#hit(work, entry, true);
        return this.#revalidate(work, entry, newRun(id, undefined, variant), budget);
      }

      const replaces = isUsableOnError(entry, work) ? variant : undefined;
      if (!work.mayStore) return this.#compute(work, replaces !== undefined);
      return after(this.#beginWrite(work, budget), (write) => {
        if (!write) return this.#compute(work, replaces !== undefined);
        const running = [this.#running.get(id), meanwhile, earlier].find((each) => each?.run.epoch === write.epoch);
        if (running && waits > 0 && work.mayWait) {
          write.release();
          return running.finished.then((outcome) => this.#afterWaiting(work, outcome, waits));
        }
        this.#cache.count('misses');
        return this.#fill(work, newRun(id, write.epoch, replaces), write, budget);
      });
    });
  }

  #hit<T>(work: CacheableWork<T>, entry: Entry, isStale: boolean): T {
    this.#cache.count('hits');
    return work.fromEntry(entry, isStale);
  }

  #compute<T>(work: CacheableWork<T>, hasStaleEntry: boolean): MaybePromise<T> {
    this.#cache.count('misses');
    return work.compute(hasStaleEntry ? () => this.#readAfterError(work) : undefined);
  }

  #beginWrite(work: CacheableWork<unknown>, budget: WaitBudget): MaybePromise<PendingWrite | undefined> {
    return budget.wait(this.#storage.beginWrite(work.key, work.ttlMs, work.tags, work.stale?.ifErrorMs));
  }

  /** The entry that was found before the work began is not used, since it may have been invalidated by now. */
  #readAfterError(work: CacheableWork<unknown>): MaybePromise<Entry | undefined> {
    const found = this.#storage.read(work.key, work.variant(), work.tags);
    return after(found, (entry) => (isUsableOnError(entry, work) ? entry : undefined));
  }

  /** A request that waited gets the other's result only through the cache, and so only what may be stored. */
  #afterWaiting<T>(work: CacheableWork<T>, outcome: Outcome, waits: number): MaybePromise<T> {
    if (outcome !== 'failed') return this.run(work, outcome === 'not stored' ? 0 : waits - 1);
    return after(this.#readAfterError(work), (entry) =>
      entry ? this.#hit(work, entry, stalenessMs(entry, work) >= 0) : this.run(work, 0),
    );
  }

  /** Starts the one refresh of a stale entry. */
  #revalidate<T>(work: CacheableWork<T>, entry: Entry, run: Run, budget: WaitBudget): MaybePromise<T> {
    this.#register(run);
    const beginWrite = (): MaybePromise<PendingWrite | undefined> =>
      after(this.#beginWrite(work, budget), (write) => {
        run.epoch = write?.epoch;
        if (!write) run.end('not stored');
        return write;
      });

    const background = work.background?.();
    if (background) {
      const refresh = { ...work, fill: background.fill };
      background.schedule(() => after(beginWrite(), (write) => write && this.#fill(refresh, run, write, budget)));
      return this.#hit(work, entry, true);
    }
    return after(beginWrite(), (write) => {
      if (!write) return this.#compute(work, true);
      this.#cache.count('misses');
      return this.#fill(work, run, write, budget);
    });
  }

  #fill<T>(work: CacheableWork<T>, run: Run, write: PendingWrite, budget: WaitBudget): MaybePromise<T> {
    let isSettled = false;
    const settle = (outcome: Outcome, change?: () => MaybePromise<void>): MaybePromise<void> => {
      if (isSettled) return undefined;
      isSettled = true;
      const changing = change?.();
      write.release();
      run.end(after(changing, () => outcome));
      return budget.wait(changing);
    };
    const { replaces } = run;
    const store: Store = (stored) => {
      if (stored) return settle('stored', () => write.store(stored));
      // A refusal, or an answer that may not be stored, shows that the stale entry is no longer right.
      return settle('not stored', replaces === undefined ? undefined : () => this.#storage.discard(work.key, replaces));
    };
    const fallback: Fallback = () => after(settle('failed'), () => this.#readAfterError(work));

    const result = attempt(
      () => work.fill(store, replaces === undefined ? undefined : fallback),
      (error) => {
        void store(undefined);
        throw error;
      },
    );
    const isOver = isSettled && !isThenable(result);
    if (!isOver && this.#running.get(run.id)?.run.epoch !== write.epoch) this.#register(run);
    return result;
  }

  #register(run: Run): void {
    const finished = Promise.resolve(within(MAX_WAIT_MS, run.ended, (): Outcome => 'overdue')).finally(() => {
      if (this.#running.get(run.id)?.finished === finished) this.#running.delete(run.id);
    });
    this.#running.set(run.id, { run, finished });
  }
}
