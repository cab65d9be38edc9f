import { hash } from 'node:crypto';
import { badOption, HttpException } from '../errors';
import type { Context } from '../http/context';
import type { OnStart, OnStop } from '../injection/provider';
import { readRedisOption, type RedisClient } from '../redis/client';
import { attempt, checkFunction, checkOptionNames, checkWhole, ignore, type MaybePromise, within } from '../support';
import { keyOf } from '../support/name-key';
import { isRefusal, outcomeOf } from './attempt-outcome';
import { networkOf } from '../security/network';
import { MemoryState } from './state/memory-state';
import type { State } from './state/operations';
import { RedisState } from './state/redis-state';
import { TooManyAttempts } from './too-many-attempts';

/** How many wrong passwords a `SignInThrottle` allows in a window, and where it counts them. */
export interface SignInThrottleOptions {
  /** Wrong passwords for one account from one address. 5 by default. */
  limit?: number;
  /** Wrong passwords for one account, from all addresses. Four times `limit` by default. */
  accountLimit?: number;
  /** Wrong passwords from one address, for all accounts. Twenty times `limit` by default. */
  addressLimit?: number;
  /** Whole seconds; 900 by default. */
  window?: number;
  /** The account that a name stands for, where the name alone does not say, as with tenants. */
  key?(name: string, ctx: Context): MaybePromise<string>;
  /** A URL or an ioredis client, to share the counts between machines. */
  redis?: string | RedisClient;
  /** Names its counts in Redis and among workers. By default it comes from the limits. */
  name?: string;
}

const OWNER = 'SignInThrottle';
const OPTIONS = ['limit', 'accountLimit', 'addressLimit', 'window', 'key', 'redis', 'name'];
const MAX_NAME_LENGTH = 1024;
const MAX_TURN_WAIT_MS = 10_000;
/** A check that throws says nothing of the password, but some throw for a wrong one, so they have limits too. */
const FAILURES_PER_WRONG_PASSWORD = 4;

/** The same for all spellings that `Users` takes for one, and hashed, since people type passwords there by mistake. */
function digestOfName(name: string): string {
  // Folding a huge text is slow, and cutting it would let padding make new names. So all such count as one.
  const folded = name.length > MAX_NAME_LENGTH ? '' : keyOf(name).trim();
  return hash('sha256', folded, 'base64url');
}

/**
 * Limits wrong passwords for each account and each address.
 *
 * @example
 * const user = await throttle.attempt(ctx, email, () => users.authenticate(email, password));
 */
export class SignInThrottle implements OnStart, OnStop {
  readonly #key: SignInThrottleOptions['key'];
  readonly #limits: readonly number[];
  readonly #windowMs: number;
  readonly #prefix: string;
  readonly #redis: RedisState | undefined;
  readonly #memory = new MemoryState();
  /** The end of the last attempt that has begun, for each account and address. */
  readonly #turns = new Map<string, Promise<void>>();
  #hasWarnedOfResult = false;

  constructor(options: SignInThrottleOptions = {}) {
    checkOptionNames(OWNER, options, OPTIONS);
    const { limit = 5, accountLimit = limit * 4, addressLimit = limit * 20, window = 900, key, redis } = options;
    for (const [option, value] of Object.entries({ limit, accountLimit, addressLimit, window }))
      checkWhole(OWNER, option, value, { max: 1e9 });
    const { name = [limit, accountLimit, addressLimit, window].join('/') } = options;
    if (typeof name !== 'string' || name === '') throw badOption(`${OWNER}: name must be a string that is not empty.`);
    if (key !== undefined) checkFunction(OWNER, 'key', key);
    readRedisOption(OWNER, redis);
    this.#key = key;
    const limits = [limit, accountLimit, addressLimit];
    this.#limits = [...limits, ...limits.map((each) => each * FAILURES_PER_WRONG_PASSWORD)];
    this.#windowMs = window * 1000;
    // The braces put all keys in one slot of a Redis Cluster, which a script over several keys needs.
    this.#prefix = `flintwork:sign-in:1:{${encodeURIComponent(name)}}`;
    this.#redis = redis === undefined ? undefined : new RedisState(redis);
  }

  async onStart(): Promise<void> {
    await this.#redis?.start();
  }

  onStop(): void {
    this.#redis?.stop();
  }

  /**
   * Gives what `check` gives, or throws `TooManyAttempts` without calling it. The attempt counts as a wrong password
   * unless `check` gives true or an active user with an id, or fails with an error that is no refusal.
   */
  async attempt<T>(ctx: Context, name: string, check: () => MaybePromise<T>): Promise<T> {
    const named = this.#key && typeof name === 'string' ? await this.#key(name, ctx) : name;
    if (typeof named !== 'string') throw new TypeError(`${OWNER}: the account's name or key must be a string.`);
    const account = digestOfName(named);
    const address = networkOf(ctx.request.ip);
    const pair = `pair:${account}:${address}`;
    const counts = [pair, `account:${account}`, `address:${address}`];
    const keys = [...counts, ...counts.map((key) => `failed:${key}`)].map((key) => `${this.#prefix}:${key}`);
    return this.#inTurn(pair, async () => {
      // Counted before the check, so that attempts sent at once cannot all get by.
      const state = await this.#count(ctx, keys);
      const result = await attempt(check, async (error) => {
        if (!isRefusal(error)) await state.run('recountAsFailure', keys, [this.#windowMs], this.#warn(ctx, state));
        throw error;
      });
      const outcome = outcomeOf(result);
      if (outcome === 'right') await state.run('forgiveAttempt', keys, [], this.#warn(ctx, state));
      if (outcome === 'unclear') this.#warnOfResult(ctx);
      return result;
    });
  }

  #warnOfResult(ctx: Context): void {
    if (this.#hasWarnedOfResult) return;
    this.#hasWarnedOfResult = true;
    const problem = `${OWNER} counted a check that gave an object without an id as a wrong password.`;
    ctx.log.warn(`${problem} For a right one, give true or the user.`);
  }

  /** Gives the state that holds the count. */
  async #count(ctx: Context, keys: readonly string[]): Promise<State> {
    for (const state of this.#redis ? [this.#redis, this.#memory] : [this.#memory]) {
      const waitMs = await state.run('countAttempt', keys, [this.#windowMs, ...this.#limits], this.#warn(ctx, state));
      if (waitMs === 0) return state;
      if (waitMs !== undefined) throw new TooManyAttempts(Math.ceil(waitMs / 1000));
    }
    throw new HttpException(undefined, { status: 503 });
  }

  #warn(ctx: Context, state: State): (reason: string) => void {
    const problem = state === this.#redis ? 'Redis is failing, so it counts in memory' : 'primary process is silent';
    return (reason) => ctx.log.warn(`${OWNER}'s ${problem}: ${reason}`);
  }

  /** An attempt counts as wrong while it runs, so right passwords sent at once would be refused if none waited. */
  async #inTurn<T>(pair: string, work: () => Promise<T>): Promise<T> {
    const earlier = within(MAX_TURN_WAIT_MS, this.#turns.get(pair), ignore);
    const result = Promise.resolve(earlier).then(work);
    const ended = result.then(ignore, ignore);
    this.#turns.set(pair, ended);
    try {
      return await result;
    } finally {
      if (this.#turns.get(pair) === ended) this.#turns.delete(pair);
    }
  }
}
