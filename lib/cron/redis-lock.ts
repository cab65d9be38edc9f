import { randomUUID } from 'node:crypto';
import type { Ioredis, RedisClient } from '../redis/client';
import { RedisConnection } from '../redis/connection';
import { ignore, type Logger, within } from '../support';
import type { Claim, JobLock } from './lock';

/** How long a job stays held after its process has died. */
const LEASE_MS = 30_000;
const RENEW_MS = 5000;
const TIMEOUT_MS = 2000;
/** How long the last tick is remembered, for a process that comes to it late. */
const REMEMBER_MS = 24 * 60 * 60 * 1000;

const CLAIM = `
if tonumber(ARGV[2]) <= tonumber(redis.call('GET', KEYS[2]) or 0) then return 'taken' end
redis.call('SET', KEYS[2], ARGV[2], 'PX', ${REMEMBER_MS})
if redis.call('EXISTS', KEYS[1]) == 1 and redis.call('GET', KEYS[1]) ~= ARGV[1] then return 'busy' end
redis.call('SET', KEYS[1], ARGV[1], 'PX', ${LEASE_MS})
return 'granted'`;
/** It also takes back a job that Redis has forgotten, as after a restart. */
const RENEW = `
if (redis.call('GET', KEYS[1]) or ARGV[1]) ~= ARGV[1] then return 0 end
redis.call('SET', KEYS[1], ARGV[1], 'PX', ${LEASE_MS})
return 1`;
const RELEASE = `if redis.call('GET', KEYS[1]) == ARGV[1] then redis.call('DEL', KEYS[1]) end`;

/** Shares jobs between machines. Redis keeps each job's last tick, and a lease for the process that is running it. */
export class RedisLock implements JobLock {
  readonly #redis: RedisConnection;
  /** Used even while it is not ready: a user's client may queue a command, and a late release still frees the job. */
  readonly #client: Ioredis;
  readonly #keyPrefix: string;
  readonly #log: Logger;
  readonly #holder = randomUUID();
  readonly #renewals = new Map<string, NodeJS.Timeout>();
  /** A tick may come just after the start, before the first connection. */
  readonly #firstConnection: Promise<unknown> | undefined;

  constructor(redis: string | RedisClient, keyPrefix: string, log: Logger) {
    this.#redis = new RedisConnection(redis, TIMEOUT_MS);
    this.#client = this.#redis.open();
    this.#keyPrefix = keyPrefix;
    this.#log = log;
    if (typeof redis === 'string') this.#firstConnection = this.#redis.connect().catch(ignore);
  }

  async claim(job: string, tick: number): Promise<Claim> {
    await within(TIMEOUT_MS, this.#firstConnection, ignore);
    const claim = (await this.#run(CLAIM, job, tick)) as Claim;
    if (claim === 'granted') this.#renewals.set(job, setInterval(() => this.#renew(job), RENEW_MS).unref());
    return claim;
  }

  release(job: string): Promise<unknown> {
    clearInterval(this.#renewals.get(job));
    return this.#run(RELEASE, job);
  }

  close(): void {
    for (const timer of this.#renewals.values()) clearInterval(timer);
    this.#redis.close();
  }

  async #renew(job: string): Promise<void> {
    try {
      const isHeld = await this.#run(RENEW, job);
      if (!isHeld) this.#log.warn({ job }, `The job ${job} has lost its lease, and is running in another process too`);
    } catch (error) {
      this.#log.warn({ job, err: error }, `The lease of the job ${job} could not be renewed`);
    }
  }

  async #run(script: string, job: string, ...args: number[]): Promise<unknown> {
    // The braces keep both keys on one node of a cluster.
    const key = `${this.#keyPrefix}cron:1:{${job}}`;
    return this.#redis.inTime(this.#client.eval(script, 2, `${key}:holder`, `${key}:tick`, this.#holder, ...args));
  }
}
