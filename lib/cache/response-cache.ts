import { misconfigured } from '../http/exceptions';
import type { Logger } from '../http/lifetime';
import { checkPositive } from '../http/options';
import type { CacheBackend } from './backend';
import { BackendShelf, GENERATION_KEY, stampKey } from './backend-shelf';
import { BaseCache, type CacheHost, type Shelf } from './base-cache';
import { byDeadline } from './deadline';
import type { Invalidation } from './keys';
import { Link } from './link';
import { type CachePolicy, checkPolicy, POLICY_OPTIONS } from './options';

export interface ResponseCacheOptions extends CachePolicy {
  /** How long a request waits for the cache before its handler answers without it; 250 by default. */
  timeoutMs?: number;
}

export const DEFAULT_TIMEOUT_MS = 250;
const DEFAULT_TTL = 60;
/** A pattern may have to look through every key that the server has. */
const PATTERN_TIMEOUT_MS = 300_000;

/** Checks a subclass's options, which are ours and `own`, and gives ours. */
export function commonOptions(
  owner: string,
  options: ResponseCacheOptions,
  own: readonly string[],
): ResponseCacheOptions {
  checkPolicy(owner, options, ['timeoutMs', ...own]);
  checkPositive(owner, 'timeoutMs', options.timeoutMs);
  return Object.fromEntries(
    Object.entries(options).filter(([name]) => name === 'timeoutMs' || POLICY_OPTIONS.includes(name)),
  );
}

/**
 * A cache on any backend that keeps bytes by key. Entries last 60 seconds by default.
 *
 * @example
 * const cache = new ResponseCache({ get: (key) => kv.get(key), set: (key, bytes, ttl) => kv.put(key, bytes, ttl), delete: (key) => kv.remove(key) });
 */
export class ResponseCache extends BaseCache {
  /** @internal */
  protected label = this.constructor.name;
  readonly #backend: CacheBackend;
  /** Set while any app, or an invalidation outside one, uses the cache. */
  #use: { link: Link; shelf: BackendShelf; users: number } | undefined;
  #warnedOfPatterns = false;

  constructor(backend: CacheBackend, options: ResponseCacheOptions = {}) {
    const { timeoutMs = DEFAULT_TIMEOUT_MS, ...policy } = commonOptions(new.target.name, options, []);
    if (!(['get', 'set', 'delete'] as const).every((method) => typeof backend?.[method] === 'function')) {
      throw misconfigured('FW_BAD_OPTION', `${new.target.name} needs a backend with get(), set() and delete().`);
    }
    super({ ...policy, ttl: policy.ttl ?? DEFAULT_TTL }, timeoutMs);
    this.#backend = backend;
  }

  /** @internal */
  override open(host?: Pick<CacheHost, 'log'>): Shelf {
    const { shelf, release } = this.#hold(host?.log);
    return { ready: shelf.ready, read: shelf.read.bind(shelf), claim: shelf.claim.bind(shelf), close: release };
  }

  /** @internal */
  protected override async drop({ key, pattern }: Invalidation): Promise<void> {
    const { link, release } = this.#hold(undefined);
    const invalidation = link.insist(`invalidate ${key ?? pattern}`, async (backend) => {
      if (key !== undefined) return byDeadline(this.timeoutMs, backend.delete(stampKey(key)));
      if (backend.deleteMatching) return byDeadline(PATTERN_TIMEOUT_MS, backend.deleteMatching(stampKey(pattern)));
      if (!this.#warnedOfPatterns)
        link.log?.warn(`${this.label} cannot look for keys by pattern, so a pattern drops all of its entries.`);
      this.#warnedOfPatterns ||= link.log !== undefined;
      return byDeadline(this.timeoutMs, backend.delete(GENERATION_KEY));
    });
    await invalidation.finally(release);
  }

  #hold(log: Logger | undefined): { link: Link; shelf: BackendShelf; release(): Promise<void> } {
    if (!this.#use) {
      const options = {
        backend: this.#backend,
        label: this.label,
        timeoutMs: this.timeoutMs,
        onError: () => this.count('errors'),
      };
      const link = new Link(options, log);
      this.#use = { link, shelf: new BackendShelf(link, !this.#backend.deleteMatching), users: 0 };
    }
    const use = this.#use;
    use.link.log ??= log;
    use.users++;
    const release = async (): Promise<void> => {
      if (--use.users > 0) return;
      this.#use = undefined;
      await use.link.close();
    };
    return { ...use, release };
  }
}
