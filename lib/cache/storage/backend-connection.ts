import { messageOf } from '../../errors';
import { after, attempt, byDeadline, ignore, isThenable, type Logger, type MaybePromise } from '../../support';
import { type CacheBackend, type StoredBytes, TOUCH_REFUSED } from './backend';
import { ReadBatcher } from './read-batch';

const RETRY_MS = 500;
/** A first connection may need a name look-up, TLS and a login. */
const CONNECT_MS = 2000;
const PROBE_KEY = 'probe';

export interface BackendConnectionOptions {
  backend: CacheBackend;
  /** Names the cache in logs, so it holds no password. */
  label: string;
  timeoutMs: number;
  onError(): void;
}

/** The connection to a backend, for as long as anything uses it. While the backend is failing, nothing waits for it. */
export class BackendConnection {
  /** Resolves once connecting has succeeded or been given up on. */
  readonly ready: Promise<void>;
  log: Pick<Logger, 'info' | 'warn'> | undefined;
  /** Whether the backend can keep a key for longer without writing it again. */
  canTouch: boolean;
  readonly #options: BackendConnectionOptions;
  readonly #batcher: ReadBatcher | undefined;
  #state: 'connecting' | 'up' | 'down' | 'closed' = 'connecting';
  #connected = false;
  #retry: NodeJS.Timeout | undefined;

  constructor(options: BackendConnectionOptions, log: Logger | undefined) {
    const { backend, timeoutMs } = options;
    this.#options = options;
    this.log = log;
    this.canTouch = backend.touch !== undefined;
    this.#batcher = backend.getMany && new ReadBatcher((keys) => byDeadline(timeoutMs, backend.getMany!(keys)));
    const markUp = (): void => {
      if (this.#state === 'connecting') this.#state = 'up';
    };
    this.ready = this.#connect().then(markUp, (error: unknown) => this.#fail(error));
  }

  /** Undefined if the backend is failing. */
  read(keys: string[]): MaybePromise<StoredBytes[] | undefined> {
    return this.#guarded(() => this.#batcher?.read(keys) ?? this.#readEach(keys));
  }

  /** Has equal look-ups whose reads are sent together do their work once. */
  share<T>(id: string, lookUp: () => T): T {
    return this.#batcher ? this.#batcher.share(id, lookUp) : lookUp();
  }

  /** Whether it is known to have been written. */
  write(key: string, value: Buffer, ttlMs: number): MaybePromise<boolean | undefined> {
    const { backend, timeoutMs } = this.#options;
    return this.#guarded(() =>
      after(byDeadline(timeoutMs, backend.set(key, value, Math.ceil(ttlMs / 1000))), () => true),
    );
  }

  touch(key: string, ttlMs: number): MaybePromise<unknown> {
    const { backend, timeoutMs } = this.#options;
    if (!this.canTouch) return undefined;
    const touch = (): MaybePromise<unknown> =>
      byDeadline(timeoutMs, backend.touch!(key, Math.max(Math.ceil(ttlMs / 1000), 1)));
    return after(this.#guarded(touch), (result) => {
      if (result === TOUCH_REFUSED) this.canTouch = false;
    });
  }

  /** For work whose caller must learn of a failure. It is tried even while the backend is failing. */
  async runOrThrow(what: string, work: (backend: CacheBackend) => MaybePromise<unknown>): Promise<void> {
    try {
      await this.ready;
      await work(this.#options.backend);
    } catch (error) {
      this.#fail(error);
      // The error itself may hold the command that failed, password and all.
      // eslint-disable-next-line preserve-caught-error
      throw new Error(`${this.#options.label} could not ${what}: ${messageOf(error)}`);
    }
  }

  async close(): Promise<void> {
    const { backend, timeoutMs, label } = this.#options;
    this.#state = 'closed';
    clearTimeout(this.#retry);
    const close = (): MaybePromise<unknown> => byDeadline(Math.max(timeoutMs, CONNECT_MS), backend.close?.());
    await attempt(close, (error) => this.log?.warn(`${label} did not close: ${messageOf(error)}`));
  }

  #readEach(keys: string[]): MaybePromise<StoredBytes[]> {
    const reads = keys.map((key) =>
      attempt(
        () => this.#options.backend.get(key),
        (error) => Promise.reject(error),
      ),
    );
    return reads.some(isThenable) ? byDeadline(this.#options.timeoutMs, Promise.all(reads)) : (reads as StoredBytes[]);
  }

  #guarded<T>(work: () => MaybePromise<T>): MaybePromise<T | undefined> {
    if (this.#state === 'connecting') return this.ready.then(() => this.#guarded(work));
    return this.#state === 'up' ? attempt<T | undefined>(work, (error) => this.#fail(error)) : undefined;
  }

  async #connect(): Promise<void> {
    if (this.#connected) return;
    await byDeadline(Math.max(this.#options.timeoutMs, CONNECT_MS), this.#options.backend.connect?.());
    this.#connected = true;
  }

  #fail(error: unknown): undefined {
    this.#options.onError();
    if (this.#state === 'down' || this.#state === 'closed') return;
    this.#state = 'down';
    this.log?.warn(`${this.#options.label} is failing, so handlers answer without it: ${messageOf(error)}`);
    this.#retryLater();
  }

  #retryLater(): void {
    if (this.#state !== 'down') return;
    const retry = async (): Promise<void> => {
      await this.#probe().catch(ignore);
      this.#retryLater();
    };
    this.#retry = setTimeout(retry, RETRY_MS).unref();
  }

  /** It writes too, since a server that is out of memory or read-only still answers reads. */
  async #probe(): Promise<void> {
    const { backend, timeoutMs, label } = this.#options;
    await this.#connect();
    await byDeadline(timeoutMs, backend.set(PROBE_KEY, Buffer.of(1), 1));
    await byDeadline(timeoutMs, backend.get(PROBE_KEY));
    if (this.#state !== 'down') return;
    this.#state = 'up';
    this.log?.info(`${label} works again`);
  }
}
