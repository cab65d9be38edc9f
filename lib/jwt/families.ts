import { hash, randomBytes } from 'node:crypto';
import { MemoryState } from '../auth/state/memory-state';
import { REPLACED, REUSED, type State } from '../auth/state/operations';
import { RedisState } from '../auth/state/redis-state';
import { HttpException } from '../errors';
import type { Context } from '../http/context';
import { readRedisOption, type RedisClient } from '../redis/client';
import { checkOptionNames } from '../support';
import type { Claims } from './tokens';

/** Where `rotateRefreshTokens` notes which tokens are still good. By default that is in memory. */
export interface RotationOptions {
  /** A URL or an ioredis client, to share the families between machines and keep them over a restart. */
  redis?: string | RedisClient;
}

/** What a rotating refresh token says of its place. */
export interface Member {
  family: string;
  jti: string;
  exp: number;
}

// Version 1 of what is stored: under this prefix and the family, the `jti` of its one good token, or `ended`.
const PREFIX = 'flintwork:refresh:1:';
// A record must outlast its tokens, also on a machine whose clock is behind.
const CLOCK_MARGIN_MS = 5 * 60_000;

export function newId(): string {
  return randomBytes(16).toString('base64url');
}

/** The member that follows a token. One without a family begins its own, which is the same at every use. */
export function successorOf({ family, sub, stamp, iat, exp, jti }: Claims): Member {
  // Not a digest of the token, since a signature can be written in more than one way.
  const own = (): string => hash('sha256', JSON.stringify([sub, stamp, iat, exp, jti]), 'base64url').slice(0, 22);
  return { family: family ?? own(), jti: newId(), exp };
}

function recordLifetimeMs({ exp }: Member): number {
  return Math.max(Math.ceil(exp * 1000 - Date.now()), 0) + CLOCK_MARGIN_MS;
}

/** Knows the one good refresh token of each family, which is all the tokens that stem from one sign-in. */
export class Families {
  readonly #owner: string;
  readonly #redis: RedisState | undefined;
  readonly #memory = new MemoryState();

  constructor(owner: string, options: RotationOptions) {
    checkOptionNames(`${owner}: rotateRefreshTokens`, options, ['redis']);
    readRedisOption(owner, options.redis);
    this.#owner = owner;
    this.#redis = options.redis === undefined ? undefined : new RedisState(options.redis);
  }

  async start(): Promise<void> {
    await this.#redis?.start();
  }

  stop(): void {
    this.#redis?.stop();
  }

  async begin(first: Member, ctx: Context): Promise<void> {
    await this.#replace(undefined, first, ctx);
  }

  /** Says whether `used` was its family's good token. If it was an earlier one, the family ends. */
  async rotate(used: Claims, next: Member, ctx: Context): Promise<boolean> {
    const outcome = await this.#replace(used, next, ctx);
    if (outcome === REUSED) ctx.log.warn(`A refresh token of user ${used.sub} was used twice, so its family has ended`);
    return outcome === REPLACED;
  }

  /** Ends the family of a token, whether or not that is its good one. */
  async end(token: Claims): Promise<void> {
    const member = successorOf(token);
    let cause: Error | undefined;
    const onOutage = (reason: string): void => {
      cause = new Error(this.#outage(reason));
    };
    const outcome = await this.#state.run('endFamily', [PREFIX + member.family], [recordLifetimeMs(member)], onOutage);
    if (outcome === undefined) throw new HttpException(undefined, { status: 503, cause });
  }

  get #state(): State {
    return this.#redis ?? this.#memory;
  }

  #outage(reason: string): string {
    return `${this.#owner} cannot reach its refresh tokens: ${reason}`;
  }

  async #replace(used: Claims | undefined, next: Member, ctx: Context): Promise<number> {
    // A token that names a family needs its record, so losing the records brings no such token back.
    const mayBegin = used?.family === undefined;
    const args = [used?.jti ?? '', next.jti, recordLifetimeMs(next), Number(mayBegin)];
    const warn = (reason: string): void => ctx.log.warn(this.#outage(reason));
    const outcome = await this.#state.run('replaceToken', [PREFIX + next.family], args, warn);
    if (outcome === undefined) throw new HttpException(undefined, { status: 503 });
    return outcome;
  }
}
