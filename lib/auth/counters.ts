import type * as Flexible from 'rate-limiter-flexible';
import { messageOf } from '../errors';
import { failFastRedis, type Ioredis, type RedisClient } from '../redis/client';
import { byDeadline, ignore, type Logger } from '../support';

export interface Count {
  consumedPoints: number;
  msBeforeNext: number;
}

export interface CounterOptions {
  limit: number;
  window: number;
  name: string;
  redis: string | RedisClient | undefined;
}

const TIMEOUT_MS = 250;
const CONNECT_MS = 2000;
const RETRY_MS = 1000;

/** The library rejects with the count when it is over the limit, and with an error when it could not count. */
function countOf(outcome: unknown): Count {
  if (typeof (outcome as Count | undefined)?.consumedPoints === 'number') return outcome as Count;
  throw outcome;
}

/** Counts requests by key: in Redis if there is one and it answers, and otherwise in this process. */
export class Counters {
  /** Resolves once Redis is connected, or has been given up on for now. */
  readonly ready: Promise<unknown> | undefined;
  readonly #local: Flexible.RateLimiterMemory;
  readonly #shared: Flexible.RateLimiterRedis | undefined;
  readonly #ownClient: RedisClient | undefined;
  /** Set while Redis is failing. */
  #retryAt: number | undefined;

  constructor({ limit, window, name, redis }: CounterOptions) {
    const { RateLimiterMemory, RateLimiterRedis } = require('rate-limiter-flexible') as typeof Flexible;
    const options = { points: limit, duration: window, keyPrefix: `flintwork:rate:${name}` };
    this.#local = new RateLimiterMemory(options);
    if (redis === undefined) return;
    const client = typeof redis === 'string' ? failFastRedis(redis).on('error', ignore) : (redis as Ioredis);
    if (typeof redis === 'string') this.#ownClient = client;
    this.#shared = new RateLimiterRedis({ ...options, storeClient: client, rejectIfRedisNotReady: true });
    if (client.status === 'wait') client.connect().catch(ignore);
    const settled = new Promise((resolve) => {
      if (client.status === 'ready') resolve(undefined);
      else client.once('ready', resolve).once('close', resolve);
    });
    this.ready = Promise.resolve(byDeadline(CONNECT_MS, settled)).catch(ignore);
  }

  async add(key: string, log: Logger): Promise<Count> {
    if (this.#shared && Date.now() >= (this.#retryAt ?? 0)) {
      const wasFailing = this.#retryAt !== undefined;
      // While it is failing, one request a second finds out whether it is back.
      if (wasFailing) this.#retryAt = Date.now() + RETRY_MS;
      try {
        const count = await byDeadline(TIMEOUT_MS, this.#shared.consume(key).catch(countOf));
        if (wasFailing) this.#retryAt = undefined;
        return count;
      } catch (error) {
        if (this.#retryAt === undefined)
          log.warn(`RateLimit's Redis is failing, so each process counts alone: ${messageOf(error)}`);
        this.#retryAt = Date.now() + RETRY_MS;
      }
    }
    return this.#local.consume(key).catch(countOf);
  }

  close(): void {
    this.#ownClient?.disconnect();
  }
}
