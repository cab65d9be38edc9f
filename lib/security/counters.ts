import type * as Flexible from 'rate-limiter-flexible';
import type { RedisClient } from '../redis/client';
import { GUARD_TIMEOUT_MS, RedisConnection } from '../redis/connection';
import type { Logger } from '../support';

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
  readonly redis: RedisConnection | undefined;
  readonly #local: Flexible.RateLimiterMemory;
  readonly #shared: Flexible.RateLimiterRedis | undefined;

  constructor({ limit, window, name, redis }: CounterOptions) {
    const { RateLimiterMemory, RateLimiterRedis } = require('rate-limiter-flexible') as typeof Flexible;
    const options = { points: limit, duration: window, keyPrefix: `flintwork:rate:${name}` };
    this.#local = new RateLimiterMemory(options);
    if (redis === undefined) return;
    this.redis = new RedisConnection(redis, GUARD_TIMEOUT_MS);
    this.#shared = new RateLimiterRedis({ ...options, storeClient: this.redis.open() });
    void this.redis.firstTry();
  }

  async add(key: string, log: Logger): Promise<Count> {
    const warn = (why: string): void => log.warn(`RateLimit's Redis is failing, so each process counts alone: ${why}`);
    const shared = this.redis && (await this.redis.attempt(() => this.#shared!.consume(key).catch(countOf), warn));
    return shared ?? this.#local.consume(key).catch(countOf);
  }
}
