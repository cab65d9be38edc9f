import { randomUUID } from 'node:crypto';
import { type Ioredis, oneTimeRedis, type RedisClient } from '../../redis/client';
import { byDeadline, ignore } from '../../support';
import { LEASE_MS } from './lease';
import { parseMessage, type RedisMessage, VERSION } from './redis-protocol';

export interface LinkListener {
  /** Undefined stands for a message that cannot be read. */
  onMessage(message: RedisMessage | undefined, link: RedisLink): void;
  onClose(): void;
}

/**
 * Two connections to Redis, one for commands and one that is subscribed. Messages may be lost when either fails, so
 * the link then closes for good, and its owner makes another.
 */
export class RedisLink {
  readonly id = randomUUID();
  readonly #commands: Ioredis;
  readonly #subscriber: Ioredis;
  readonly #listener: LinkListener;
  readonly #stateKey: string;
  /** For invalidations. With a link's id added, it is the channel for what concerns that link alone. */
  readonly #channel: string;
  readonly #opened: Promise<void>;
  /** Rejects each wait that is running. */
  readonly #waits = new Set<(error: unknown) => void>();
  #failure: { error: unknown } | undefined;

  constructor(redis: string | RedisClient, prefix: string, listener: LinkListener) {
    this.#commands = oneTimeRedis(redis);
    this.#subscriber = oneTimeRedis(redis);
    this.#listener = listener;
    this.#stateKey = `${prefix}static-sync`;
    // Unlike a key, a channel belongs to no database and does not get the client's own prefix.
    const { db, keyPrefix = '' } = this.#commands.options as { db?: number; keyPrefix?: string };
    this.#channel = `${keyPrefix}${this.#stateKey}:${db || 0}`;
    for (const client of [this.#commands, this.#subscriber]) {
      client.on('error', (error) => this.close(error));
      client.on('close', () => this.close(new Error('The connection was closed')));
    }
    this.#subscriber.on('message', (_channel: string, text: string) => {
      if (!this.#failure) listener.onMessage(parseMessage(text), this);
    });
    this.#opened = this.wait(this.#open());
    this.#opened.catch(ignore);
  }

  /** Runs one of the protocol's scripts. */
  async run(script: string, requestId: string, ...args: string[]): Promise<unknown> {
    await this.#opened;
    return this.wait(this.#commands.eval(script, 1, this.#stateKey, this.#channel, this.id, requestId, ...args));
  }

  /** If this fails, the sender waits for our lease to end instead. */
  confirm({ from, id }: { from: string; id: string }): void {
    const message = { version: VERSION, type: 'confirm', from: this.id, id };
    this.#commands.publish(`${this.#channel}:${from}`, JSON.stringify(message)).catch(ignore);
  }

  /** Waits for something that Redis owes, and closes the link if that fails or is overdue. */
  async wait<T>(work: Promise<T>): Promise<T> {
    let abort: (error: unknown) => void = ignore;
    const outcome = new Promise<T>((resolve, reject) => {
      abort = reject;
      work.then(resolve, reject);
    });
    this.#waits.add(abort);
    if (this.#failure) abort(this.#failure.error);
    try {
      return await byDeadline(LEASE_MS, outcome);
    } catch (error) {
      this.close(error);
      throw error;
    } finally {
      this.#waits.delete(abort);
    }
  }

  close(error: unknown = new Error('The cache was closed')): void {
    if (this.#failure) return;
    this.#failure = { error };
    this.#listener.onClose();
    for (const abort of this.#waits) abort(error);
    this.#commands.disconnect();
    this.#subscriber.disconnect();
  }

  async #open(): Promise<void> {
    await Promise.all([this.#commands.connect(), this.#subscriber.connect()]);
    await this.#subscriber.subscribe(this.#channel, `${this.#channel}:${this.id}`);
  }
}
