import { messageOf } from '../errors';
import { failFastRedis, type Ioredis, type RedisClient } from './client';
import { byDeadline, ignore } from '../support';

export const TIMEOUT_MS = 250;
const CONNECT_MS = 2000;
const RETRY_MS = 1000;

/** A connection for a guard, which must not wait long for a Redis that is down. */
export class RedisLink {
  readonly client: Ioredis;
  /** Resolves once Redis is connected, or has been given up on for now. */
  readonly ready: Promise<unknown>;
  readonly #ownsClient: boolean;
  /** Set while Redis is failing. */
  #retryAt: number | undefined;

  constructor(redis: string | RedisClient) {
    const client = typeof redis === 'string' ? failFastRedis(redis).on('error', ignore) : (redis as Ioredis);
    this.client = client;
    this.#ownsClient = typeof redis === 'string';
    if (client.status === 'wait') client.connect().catch(ignore);
    const settled = new Promise((resolve) => {
      if (client.status === 'ready') resolve(undefined);
      else client.once('ready', resolve).once('close', resolve);
    });
    this.ready = Promise.resolve(byDeadline(CONNECT_MS, settled)).catch(ignore);
  }

  /** Gives what `command` gives, or nothing if Redis is failing. `onOutage` is called once for each outage. */
  async attempt<T>(command: () => Promise<T>, onOutage: (reason: string) => void): Promise<T | undefined> {
    if (Date.now() < (this.#retryAt ?? 0)) return undefined;
    const wasFailing = this.#retryAt !== undefined;
    // While it is failing, one request a second finds out whether it is back.
    if (wasFailing) this.#retryAt = Date.now() + RETRY_MS;
    try {
      const result = await byDeadline(TIMEOUT_MS, command());
      if (wasFailing) this.#retryAt = undefined;
      return result;
    } catch (error) {
      if (this.#retryAt === undefined) onOutage(messageOf(error));
      this.#retryAt = Date.now() + RETRY_MS;
      return undefined;
    }
  }

  close(): void {
    if (this.#ownsClient) this.client.disconnect();
  }
}
