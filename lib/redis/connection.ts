import { messageOf } from '../errors';
import { byDeadline, ignore, type MaybePromise, within } from '../support';
import { failFastRedis, type Ioredis, isRefusedSelect, type RedisSource } from './client';

/** For a guard, which must not keep a request waiting for a Redis that is down. */
export const GUARD_TIMEOUT_MS = 250;
const CONNECT_MS = 2000;
const RETRY_MS = 1000;
const NOT_CONNECTED = 'There is no connection';

/** Any number of features may listen to one client of the user's, which Node would take for a leak. 0 is no limit. */
function allowListeners(client: Ioredis, more: number): void {
  if (client.getMaxListeners() > 0) client.setMaxListeners(Math.max(client.getMaxListeners() + more, 1));
}

/** A feature's way to Redis. It closes a client that it made, and leaves open one that it was given. */
export class RedisConnection {
  readonly #source: RedisSource;
  protected readonly timeoutMs: number;
  #client: Ioredis | undefined;
  #firstTry: MaybePromise<void> | undefined;
  #users = 0;
  /** Why there is no connection, since a command that fails for the lack of one does not say. */
  #problem = NOT_CONNECTED;
  /** A user's client is ready even when its database was refused, but is then in database 0 until it reconnects. */
  #isInWrongDatabase = false;
  /** Set while `attempt` finds Redis failing. */
  #retryAt: number | undefined;

  constructor(source: RedisSource, timeoutMs: number) {
    this.#source = typeof source === 'string' ? () => failFastRedis(source) : source;
    this.timeoutMs = timeoutMs;
  }

  /** Gives the client, whether or not it has connected. */
  open(): Ioredis {
    if (this.#client) return this.#client;
    const client = (typeof this.#source === 'function' ? this.#source() : this.#source) as Ioredis;
    this.#client = client;
    this.#retryAt = undefined;
    if (client.status !== 'ready') this.#isInWrongDatabase = false;
    allowListeners(client, 2);
    client.on('error', this.#noteProblem).on('ready', this.#noteReady).on('close', this.#noteClose);
    return client;
  }

  async connect(): Promise<void> {
    const client = this.open();
    if (client.status === 'ready') return;
    if (client.status === 'wait') client.connect().catch(ignore);
    await new Promise<void>((resolve, reject) => {
      const settle = (): void => {
        client.off('ready', settle).off('error', settle).off('close', settle);
        if (client.status === 'ready') resolve();
        else reject(new Error(this.#problem));
      };
      client.on('ready', settle).on('error', settle).on('close', settle);
    });
  }

  /** Resolves once Redis is connected, or has been given up on for now: an app starts without it too. */
  async firstTry(waitMs = CONNECT_MS): Promise<void> {
    this.#firstTry ??= within(waitMs, this.connect().catch(ignore), ignore);
    await this.#firstTry;
  }

  /** For a feature that several apps may share. The last `stop` closes the connection. */
  start(): Promise<void> {
    this.#users++;
    return this.firstTry();
  }

  stop(): void {
    this.#users = Math.max(this.#users - 1, 0);
    if (this.#users === 0) this.close();
  }

  close(): void {
    const client = this.#client;
    if (!client) return;
    this.#client = undefined;
    this.#firstTry = undefined;
    client.off('error', this.#noteProblem).off('ready', this.#noteReady).off('close', this.#noteClose);
    allowListeners(client, -2);
    // `quit` would wait behind the commands of a server that does not answer.
    if (typeof this.#source === 'function') client.on('error', ignore).disconnect();
  }

  /** A user's client may queue commands while it has no connection, to run them long after they were given up on. */
  ready(): Ioredis {
    if (this.#client?.status === 'ready' && !this.#isInWrongDatabase) return this.#client;
    throw new Error(this.#problem);
  }

  /** Sends a command now or never, and waits for it within the time limit. */
  async ask<T>(command: (client: Ioredis) => Promise<T>): Promise<T> {
    return this.inTime(command(this.ready()));
  }

  /** Waits for a reply within the time limit. Its errors name their cause, and are safe to log. */
  async inTime<T>(reply: Promise<T>): Promise<T> {
    try {
      return await byDeadline(this.timeoutMs, reply);
    } catch (error) {
      // ioredis puts a refused command's arguments on its error, and they may be a password or a session.
      Reflect.deleteProperty(error as object, 'command');
      throw this.#client?.status === 'ready' || this.#problem === NOT_CONNECTED ? error : new Error(this.#problem);
    }
  }

  /** Like `ask`, but gives nothing while Redis is failing. `onOutage` is called once for each outage. */
  async attempt<T>(command: (client: Ioredis) => Promise<T>, onOutage: (why: string) => void): Promise<T | undefined> {
    if (Date.now() < (this.#retryAt ?? 0)) return undefined;
    const wasFailing = this.#retryAt !== undefined;
    // While it is failing, one request a second finds out whether it is back.
    if (wasFailing) this.#retryAt = Date.now() + RETRY_MS;
    try {
      const result = await this.ask(command);
      if (wasFailing) this.#retryAt = undefined;
      return result;
    } catch (error) {
      if (this.#retryAt === undefined) onOutage(messageOf(error));
      this.#retryAt = Date.now() + RETRY_MS;
      return undefined;
    }
  }

  readonly #noteProblem = (error: Error & { lastNodeError?: Error }): void => {
    // A Cluster's own error says only that no node gave it the slots.
    const cause: NodeJS.ErrnoException = error.lastNodeError ?? error;
    // A host that was tried at several addresses fails with a code and no message.
    this.#problem = cause.message || String(cause.code);
    if (isRefusedSelect(error)) this.#isInWrongDatabase = true;
  };

  readonly #noteReady = (): void => {
    if (!this.#isInWrongDatabase) this.#problem = NOT_CONNECTED;
  };

  readonly #noteClose = (): void => {
    this.#isInWrongDatabase = false;
  };
}
