import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Shutdown } from '../support';

export type Task = () => unknown;

/** What the tasks need to know of their request. */
interface TaskOwner {
  readonly isAnswered: boolean;
  onClose(listener: () => void): void;
  beginBackground(): void;
}

/** What they need of its `Context`. */
export interface TaskContext {
  readonly setup: { readonly shutdown: Shutdown };
  reportUnexpected(error: unknown, message: string): void;
}

/** What one request leaves to be done once its response is over: background tasks, and then its clean-up. */
export class AfterResponseTasks {
  readonly #owner: TaskOwner;
  readonly #ctx: TaskContext;
  readonly #background: Task[] = [];
  readonly #cleanups: Task[] = [];
  #isScheduled = false;

  constructor(owner: TaskOwner, ctx: TaskContext) {
    this.#owner = owner;
    this.#ctx = ctx;
  }

  addBackground(tasks: Task | readonly Task[]): void {
    this.#background.push(...[tasks].flat());
  }

  /** The last added runs first. One may come late, from work that an error or a time-out has overtaken. */
  addCleanup(cleanup: Task): void {
    this.#cleanups.push(cleanup);
    if (this.#owner.isAnswered) this.schedule();
  }

  schedule(): void {
    if (this.#isScheduled) return;
    this.#isScheduled = true;
    // Tracked from now, so that a shutdown which begins before the response ends still waits.
    const closed = new Promise<void>((resolve) => this.#owner.onClose(resolve));
    this.#ctx.setup.shutdown.track(closed.then(() => this.#runAll()));
  }

  async #runAll(): Promise<void> {
    // Other requests that came with this one get their answers out first.
    await nextTurn();
    if (this.#background.length > 0) this.#owner.beginBackground();
    while (this.#background.length > 0) await this.#run(this.#background.shift()!, 'A background task failed');
    while (this.#cleanups.length > 0) await this.#run(this.#cleanups.pop()!, 'The clean-up after a request failed');
    this.#isScheduled = false;
  }

  async #run(task: Task, failure: string): Promise<void> {
    try {
      await task();
    } catch (error) {
      this.#ctx.reportUnexpected(error, failure);
    }
  }
}
