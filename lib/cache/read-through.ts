import { after, attempt, ignore, isThenable, type MaybePromise, within } from '../support';
import type { BaseCache, CacheStorage, PendingWrite, Stored } from './base-cache';
import type { CacheableWork, Fallback, Store } from './cacheable-work';
import type { Entry } from './route/entry';
import { UnstorableKeys } from './unstorable-keys';
import { WaitBudget } from './wait-budget';

/** `failed` is only for work that had a stale entry to fall back on, and `abandoned` for work whose client has left. */
type Outcome = 'stored' | 'not stored' | 'failed' | 'abandoned' | 'overdue';

/** One run of the work. */
interface Run {
  readonly id: string;
  /** Higher for a run that began later. */
  readonly number: number;
  /** That of its write. A refresh has none until that has begun. */
  epoch: string | undefined;
  /** The variant of the stale entry that it is to replace, if there is one. */
  readonly replaces: string | undefined;
  /** What it would have stored, if the cache could be reached. */
  unstored?: Stored;
  readonly ended: Promise<Outcome>;
  end(outcome: MaybePromise<Outcome>): void;
}

interface RunningWork {
  readonly run: Run;
  /** Resolves when the work has ended or is overdue. */
  readonly finished: Promise<Outcome>;
}

/** How a request may wait for others. */
interface Patience {
  /** It begins at two, because the first wait may only reveal a `Vary`. */
  readonly waits: number;
  /** The number of the last run that began before the request came. */
  readonly cameAfter: number;
}

/** After this, one who waits does the work too, so that a run that hangs holds up no other for good. */
const MAX_WAIT_MS = 10_000;
/** The epoch of the runs that begin while the cache cannot be reached. */
const UNREACHABLE = 'unreachable';

/** Whether the entry is still fresh, or with `beyond`, still within that time after it. */
function isUsable(entry: Entry, work: CacheableWork<unknown>, beyond?: 'whileRevalidateMs' | 'staleMs'): boolean {
  const lifetime = work.lifetimeOf(entry.status);
  if (!lifetime) return false;
  return Date.now() - entry.storedAt < lifetime.ttlMs + (beyond ? lifetime[beyond] : 0);
}

/** Looks up, and on a miss or a stale entry does the work once, however many ask meanwhile. */
export class ReadThrough {
  readonly #cache: BaseCache;
  readonly #storage: CacheStorage;
  readonly #running = new Map<string, RunningWork>();
  readonly #unstorable = new UnstorableKeys();
  #runs = 0;

  constructor(cache: BaseCache, storage: CacheStorage) {
    this.#cache = cache;
    this.#storage = storage;
  }

  run<T>(work: CacheableWork<T>, patience: Patience = { waits: 2, cameAfter: this.#runs }): MaybePromise<T> {
    const variant = work.variant();
    // An equal request may end while this one is talking to the cache, so one is looked for before each step.
    const earlier = this.#running.size > 0 ? this.#running.get(`${variant}\n${work.key}`) : undefined;
    const started = performance.now();
    return after(this.#storage.read(work.key, variant, work.tags), (entry) => {
      if (entry && isUsable(entry, work)) return this.#hit(work, entry, false);
      const id = `${variant}\n${work.key}`;
      const meanwhile = this.#running.get(id);
      const budget = new WaitBudget(this.#cache.timeoutMs - (performance.now() - started));
      if (entry && isUsable(entry, work, 'whileRevalidateMs')) {
        if (earlier || meanwhile || !work.mayStore) return this.#hit(work, entry, true);
        return this.#revalidate(work, entry, this.#newRun(id, undefined, variant), budget);
      }

      const replaces = entry && isUsable(entry, work, 'staleMs') ? variant : undefined;
      if (!work.mayStore) return this.#compute(work, replaces !== undefined);
      return after(this.#beginWrite(work, budget), (write) => {
        const epoch = write?.epoch ?? UNREACHABLE;
        const running = [this.#running.get(id), meanwhile, earlier].find((each) => each?.run.epoch === epoch);
        if (running && patience.waits > 0 && !this.#unstorable.has(work.key)) {
          write?.release();
          return running.finished.then((outcome) => this.#afterWaiting(work, running.run, outcome, patience));
        }
        this.#cache.count('misses');
        return this.#fill(work, this.#newRun(id, epoch, replaces), write, budget);
      });
    });
  }

  #newRun(id: string, epoch: string | undefined, replaces: string | undefined): Run {
    let end: Run['end'] = ignore;
    const ended = new Promise<Outcome>((resolve) => {
      end = resolve;
    });
    this.#runs++;
    return { id, number: this.#runs, epoch, replaces, ended, end };
  }

  #hit<T>(work: CacheableWork<T>, entry: Entry, isStale: boolean): T {
    this.#cache.count('hits');
    return work.fromEntry(entry, isStale);
  }

  #compute<T>(work: CacheableWork<T>, hasStaleEntry: boolean): MaybePromise<T> {
    this.#cache.count('misses');
    return work.compute(hasStaleEntry ? () => this.#readAfterError(work) : undefined);
  }

  #beginWrite(
    { key, longest, tags }: CacheableWork<unknown>,
    budget: WaitBudget,
  ): MaybePromise<PendingWrite | undefined> {
    return budget.wait(this.#storage.beginWrite(key, longest.ttlMs, tags, longest.staleMs));
  }

  /** The entry that was found before the work began is not used, since it may have been invalidated by now. */
  #readAfterError(work: CacheableWork<unknown>): MaybePromise<Entry | undefined> {
    const found = this.#storage.read(work.key, work.variant(), work.tags);
    return after(found, (entry) => (entry && isUsable(entry, work, 'staleMs') ? entry : undefined));
  }

  /** A request that waited gets of the other's result only what may be stored. */
  #afterWaiting<T>(work: CacheableWork<T>, run: Run, outcome: Outcome, patience: Patience): MaybePromise<T> {
    const again = (waits: number): MaybePromise<T> => this.run(work, { ...patience, waits });
    // Without the cache, an invalidation may pass unseen. So only a run that began after the request came will do.
    const isShared = run.unstored?.variant === work.variant() && run.number > patience.cameAfter;
    if (isShared) return this.#hit(work, run.unstored!.entry, false);
    if (outcome === 'abandoned') return again(patience.waits);
    if (outcome !== 'failed') return again(outcome === 'not stored' ? 0 : patience.waits - 1);
    return after(this.#readAfterError(work), (entry) =>
      entry ? this.#hit(work, entry, !isUsable(entry, work)) : again(0),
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
      const refresh = { ...work, fill: background.fill, isAbandoned: undefined };
      background.schedule(() => after(beginWrite(), (write) => write && this.#fill(refresh, run, write, budget)));
      return this.#hit(work, entry, true);
    }
    return after(beginWrite(), (write) => {
      if (!write) return this.#compute(work, true);
      this.#cache.count('misses');
      return this.#fill(work, run, write, budget);
    });
  }

  /** There is no `write` while the cache cannot be reached. */
  #fill<T>(work: CacheableWork<T>, run: Run, write: PendingWrite | undefined, budget: WaitBudget): MaybePromise<T> {
    let isSettled = false;
    const settle = (outcome: Outcome, change?: () => MaybePromise<void>): MaybePromise<void> => {
      if (isSettled) return undefined;
      isSettled = true;
      const changing = change?.();
      write?.release();
      run.end(after(changing, () => outcome));
      return budget.wait(changing);
    };
    const { replaces } = run;
    const store: Store = (result) => {
      if (typeof result === 'object') {
        this.#unstorable.delete(work.key);
        if (!write) run.unstored = result;
        return settle('stored', () => write?.store(result));
      }
      if (work.isAbandoned?.()) return settle('abandoned');
      if (result === 'unstorable') this.#unstorable.add(work.key);
      // A refusal, or an answer that may not be stored, shows that the stale entry is no longer right.
      return settle('not stored', replaces === undefined ? undefined : () => this.#storage.discard(work.key, replaces));
    };
    const fallback: Fallback = () => after(settle('failed'), () => this.#readAfterError(work));

    const result = attempt(
      () => work.fill(store, replaces === undefined ? undefined : fallback),
      (error) => {
        void store('no result');
        throw error;
      },
    );
    const isOver = isSettled && !isThenable(result);
    if (!isOver && this.#running.get(run.id)?.run.epoch !== run.epoch) this.#register(run);
    return result;
  }

  #register(run: Run): void {
    const finished = Promise.resolve(within(MAX_WAIT_MS, run.ended, (): Outcome => 'overdue')).finally(() => {
      if (this.#running.get(run.id)?.finished === finished) this.#running.delete(run.id);
    });
    this.#running.set(run.id, { run, finished });
  }
}
