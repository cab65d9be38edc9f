import { hash } from 'node:crypto';
import { badOption, HttpException, withoutStack } from '../errors';
import type { Context } from '../http/context';
import { throwIfRefusal } from '../http/refusal';
import type { RouteInfo } from '../http/route-info';
import { isHarmlessPreflight } from '../http/preflight';
import { TRAITS, type Traits } from '../pipeline/traits';
import { type Excluding, Exclusions } from '../pipeline/exclusions';
import { readRedisOption, type RedisClient } from '../redis/client';
import type { Middleware } from '../routing/contracts';
import { checkFunction, checkOptionNames, checkWhole, type MaybePromise } from '../support';
import { Counters } from './counters';
import { networkOf } from './network';

/** How many requests a `RateLimit` allows, whose it counts together, and where. */
export interface RateLimitOptions extends Excluding {
  /** Requests that one key may make in a window. */
  limit: number;
  /** Whole seconds; 60 by default. */
  window?: number;
  /** Whose requests are counted together. The client's address by default, and where this gives nothing. */
  key?(ctx: Context): MaybePromise<string | number | undefined>;
  /** A URL or an ioredis client, to share the counts between processes. */
  redis?: string | RedisClient;
  /** Names its counts in Redis. By default it comes from the limit and the first route that it covers. */
  name?: string;
}

const named = new WeakMap<RouteInfo, string[]>();

/** The same in every process of an app, and different for two equal limits on one route. */
function defaultName(route: RouteInfo, rate: string): string {
  const earlier = named.get(route) ?? [];
  named.set(route, [...earlier, rate]);
  const equals = earlier.filter((each) => each === rate).length;
  return `${rate}${equals > 0 ? `~${equals + 1}` : ''}:${route.methods[0]}:${route.path}`;
}

/**
 * Answers 429 past a number of requests in a window. All the routes that one instance covers count together.
 *
 * @example
 * `@UseMiddleware(new RateLimit({ limit: 5, window: 60 }))`
 */
export class RateLimit implements Middleware {
  readonly #options: RateLimitOptions & { window: number };
  readonly #exclusions: Exclusions;
  #name: string | undefined;
  #counters: Counters | undefined;
  #apps = 0;

  constructor(options: RateLimitOptions) {
    checkOptionNames('RateLimit', options, ['limit', 'window', 'key', 'redis', 'name', 'excludePaths']);
    const { limit, window = 60, key, redis } = options;
    if (limit === undefined) throw badOption('RateLimit: limit is missing. Give a whole number from 1.');
    checkWhole('RateLimit', 'limit', limit);
    // The counts in memory expire by a timer, which cannot wait longer than 2^31 ms.
    checkWhole('RateLimit', 'window', window, { max: 24 * 86_400 });
    if (key !== undefined) checkFunction('RateLimit', 'key', key);
    readRedisOption('RateLimit', redis);
    this.#options = { ...options, window };
    this.#name = options.name;
    this.#exclusions = new Exclusions('RateLimit', options);
  }

  /** @internal */
  get [TRAITS](): Traits {
    return #exclusions in this ? { onlyRefuses: true, exclusions: this.#exclusions } : {};
  }

  appliesTo(route: RouteInfo): boolean {
    const applies = !this.#exclusions.exemptsRoute(route);
    if (applies) this.#name ??= defaultName(route, `${this.#options.limit}/${this.#options.window}`);
    return applies;
  }

  /** Connects to Redis, if `redis` is set. The app calls it. */
  async onStart(): Promise<void> {
    this.#apps++;
    await this.#open().redis?.firstTry();
  }

  /** Lets go of Redis and the counts in memory, unless another running app has this object too. */
  onStop(): void {
    this.#apps--;
    if (this.#apps > 0) return;
    this.#counters?.redis?.close();
    this.#counters = undefined;
  }

  async before(ctx: Context): Promise<void> {
    if (isHarmlessPreflight(ctx) || this.#exclusions.exemptsRequest(ctx)) return;
    const { limit, key } = this.#options;
    const own = await key?.(ctx);
    throwIfRefusal(own);
    // Hashed, since it may be long, or a secret.
    const counted =
      own === undefined || own === null ? networkOf(ctx.request.ip) : `#${hash('sha256', String(own), 'base64url')}`;
    const { consumedPoints, msBeforeNext } = await this.#open().add(counted, ctx.log);
    const seconds = Math.max(Math.ceil(msBeforeNext / 1000), 1);
    ctx.setHeader('ratelimit-limit', limit);
    ctx.setHeader('ratelimit-remaining', Math.max(limit - consumedPoints, 0));
    ctx.setHeader('ratelimit-reset', seconds);
    if (consumedPoints > limit)
      throw withoutStack(() => new HttpException(undefined, { status: 429, headers: { 'retry-after': seconds } }));
  }

  #open(): Counters {
    const { limit, window, redis } = this.#options;
    this.#counters ??= new Counters({ limit, window, redis, name: this.#name ?? '' });
    return this.#counters;
  }
}
