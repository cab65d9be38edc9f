import { ignore } from '../support';
import { type Ioredis, isRefusedSelect, type RedisClient } from './client';

/** Holds a client, and gives it out only while a command would be sent at once, to the right database. */
export class RedisConnection {
  readonly #source: RedisClient | (() => RedisClient);
  #client: Ioredis | undefined;
  #lastProblem = 'not connected';
  /** A user's client is ready even when its database was refused, but is then in database 0 until it reconnects. */
  #isInWrongDatabase = false;

  /** A client that a function makes is ours to close; one that is given is its owner's. */
  constructor(source: RedisClient | (() => RedisClient)) {
    this.#source = source;
  }

  async connect(): Promise<void> {
    if (!this.#client) {
      this.#client = (typeof this.#source === 'function' ? this.#source() : this.#source) as Ioredis;
      if (this.#client.status !== 'ready') this.#isInWrongDatabase = false;
      this.#client.on('error', this.#noteProblem).on('close', this.#noteClose);
    }
    const client = this.#client;
    if (client.status === 'ready') return;
    if (client.status === 'wait') client.connect().catch(ignore);
    await new Promise<void>((resolve, reject) => {
      const settle = (error?: Error): void => {
        client.off('ready', settle).off('error', settle).off('close', closed);
        if (client.status === 'ready') resolve();
        else reject(error);
      };
      const closed = (): void => settle(new Error(this.#lastProblem));
      client.on('ready', settle).on('error', settle).on('close', closed);
    });
  }

  close(): void {
    this.#client?.off('error', this.#noteProblem).off('close', this.#noteClose);
    // `quit` would wait behind the commands of a server that does not answer.
    if (typeof this.#source === 'function') this.#client?.on('error', ignore).disconnect();
    this.#client = undefined;
  }

  readonly #noteProblem = (error: Error): void => {
    this.#lastProblem = error.message;
    if (isRefusedSelect(error)) this.#isInWrongDatabase = true;
  };

  readonly #noteClose = (): void => {
    this.#isInWrongDatabase = false;
  };

  /** A user's client may queue commands while it has no connection, to run them long after they were given up on. */
  ready(): Ioredis {
    if (this.#client?.status === 'ready' && !this.#isInWrongDatabase) return this.#client;
    throw new Error(this.#lastProblem);
  }
}
