/** Lets work that outlasts a handler take part in its app's shutdown. */
export class Shutdown {
  /** Set as soon as the app is told to close. It serves until its `beforeServerStop` hooks have run. */
  isAnnounced = false;
  readonly #endings = new Set<() => void>();
  readonly #work = new Set<Promise<unknown>>();
  #closing = false;

  /** For work that would never end by itself, such as an event stream. Gives a function that withdraws `end`. */
  onClosing(end: () => void): () => void {
    if (this.#closing) end();
    else this.#endings.add(end);
    return () => this.#endings.delete(end);
  }

  /** `work` must not reject. */
  track(work: Promise<unknown>): void {
    this.#work.add(work);
    void work.then(() => this.#work.delete(work));
  }

  beginClosing(): void {
    this.#closing = true;
    for (const end of this.#endings) end();
    this.#endings.clear();
  }

  /** Waits for tracked work, but not past `deadline` (a `performance.now()` time). Gives how much was left. */
  async drain(deadline: number): Promise<number> {
    let timer: NodeJS.Timeout | undefined;
    const late = new Promise<'late'>((resolve) => {
      timer = setTimeout(resolve, Math.min(Math.max(deadline - performance.now(), 0), 2 ** 31 - 1), 'late');
    });
    while (this.#work.size > 0) {
      const first = await Promise.race([late, Promise.all(this.#work)]);
      if (first === 'late') break;
    }
    clearTimeout(timer);
    return this.#work.size;
  }
}
