import type * as Flexible from 'rate-limiter-flexible';
import type { RedisClient } from '../redis/client';
import type { Logger } from '../support';
import { RedisLink } from '../redis/redis-link';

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
  readonly #link: RedisLink | undefined;

  constructor({ limit, window, name, redis }: CounterOptions) {
    const { RateLimiterMemory, RateLimiterRedis } = require('rate-limiter-flexible') as typeof Flexible;
    const options = { points: limit, duration: window, keyPrefix: `flintwork:rate:${name}` };
    this.#local = new RateLimiterMemory(options);
    if (redis === undefined) return;
    this.#link = new RedisLink(redis);
    this.#shared = new RateLimiterRedis({ ...options, storeClient: this.#link.client, rejectIfRedisNotReady: true });
    this.ready = this.#link.ready;
  }

  async add(key: string, log: Logger): Promise<Count> {
    const shared =
      this.#link &&
      (await this.#link.attempt(
        () => this.#shared!.consume(key).catch(countOf),
        (reason) => log.warn(`RateLimit's Redis is failing, so each process counts alone: ${reason}`),
      ));
    return shared ?? this.#local.consume(key).catch(countOf);
  }

  close(): void {
    this.#link?.close();
  }
}
