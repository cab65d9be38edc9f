import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../errors';
import { readRedisOption, type RedisClient } from '../../redis/client';
import { ignore, type Logger, within } from '../../support';
import type { Invalidation } from '../keys';
import { CacheSync, type LocalCopy } from './cache-sync';
import { Confirmations, RENEW_EVERY_MS } from './lease';
import { RedisLease } from './redis-lease';
import { RedisLink } from './redis-link';
import { INVALIDATE, type RedisMessage, RELEASE } from './redis-protocol';

/** How long closing waits to give its lease back, which only spares others a wait. */
const RELEASE_MS = 250;

/** Keeps a `StaticCache` in step among all the processes that have the same Redis and prefix. */
export class RedisSync extends CacheSync {
  readonly #redis: string | RedisClient;
  readonly #prefix: string;
  /** Names the cache in logs, so it holds no password. */
  readonly #label: string;
  readonly #lease = new RedisLease(this);
  readonly #running = new Map<string, Confirmations>();
  /** Open while an app uses the cache, or an invalidation runs. */
  #link: RedisLink | undefined;
  /** Set while an app uses the cache. */
  #renewing: AbortController | undefined;
  #isFailing = false;

  constructor(copy: LocalCopy, redis: string | RedisClient, prefix: string) {
    super(copy);
    this.#label = `StaticCache on Redis${readRedisOption('StaticCache', redis)}`;
    this.#redis = redis;
    this.#prefix = prefix;
  }

  protected override async join(log: Logger): Promise<void> {
    this.#lease.end();
    this.#renewing = new AbortController();
    const { signal } = this.#renewing;
    await this.#renew(log, signal);
    void this.#keepRenewing(log, signal);
  }

  protected override async leave(): Promise<void> {
    this.#renewing?.abort();
    this.#renewing = undefined;
    this.#lease.end();
    await within(RELEASE_MS, this.#link?.run(RELEASE, '').catch(ignore), ignore);
    this.#closeIfIdle();
  }

  protected override async broadcast(target: Invalidation): Promise<void> {
    const id = randomUUID();
    const json = JSON.stringify(target);
    const confirmations = new Confirmations();
    this.#running.set(id, confirmations);
    try {
      const leases = await this.#connect().run(INVALIDATE, id, json);
      // From here on Redis is not needed: a lease that it grants later comes after this invalidation.
      await confirmations.waitFor(JSON.parse(leases as string) as Record<string, number>);
    } catch (error) {
      // The error itself may hold the command that failed, password and all.
      // eslint-disable-next-line preserve-caught-error
      throw new Error(`${this.#label} could not invalidate ${json}: ${messageOf(error)}`);
    } finally {
      this.#running.delete(id);
      this.#closeIfIdle();
    }
  }

  async #keepRenewing(log: Logger, signal: AbortSignal): Promise<void> {
    for (;;) {
      await sleep(RENEW_EVERY_MS, undefined, { ref: false });
      if (signal.aborted) return;
      await this.#renew(log, signal);
    }
  }

  async #renew(log: Logger, signal: AbortSignal): Promise<void> {
    try {
      await this.#lease.renew(this.#connect());
      if (this.#isFailing) log.info(`${this.#label} works again`);
      this.#isFailing = false;
    } catch (error) {
      if (signal.aborted) return;
      this.copy.countError();
      if (!this.#isFailing) log.warn(`${this.#label} has no lease, so handlers answer without it: ${messageOf(error)}`);
      this.#isFailing = true;
    }
  }

  #connect(): RedisLink {
    this.#link ??= new RedisLink(this.#redis, this.#prefix, {
      onMessage: (message, link) => this.#receive(message, link),
      onClose: () => {
        this.#link = undefined;
        this.#lease.end();
      },
    });
    return this.#link;
  }

  #receive(message: RedisMessage | undefined, link: RedisLink): void {
    switch (message?.type) {
      case 'confirm':
        this.#running.get(message.id)?.add(message.from);
        break;
      case 'grant':
        this.#lease.onGrant(message);
        break;
      case 'invalidate':
        void this.#lease.onInvalidation(message, link);
        break;
      default:
        // It may be an invalidation from another release.
        void this.clear();
    }
  }

  #closeIfIdle(): void {
    if (!this.#renewing && this.#running.size === 0) this.#link?.close();
  }
}
