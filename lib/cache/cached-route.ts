import type { Context } from '../http/context';
import { mergeHeaders, tokensOf } from '../http/headers';
import { after, attempt, type MaybePromise } from '../http/maybe-async';
import { defined } from '../http/options';
import type { HttpResponse } from '../http/response';
import type { RouteInfo } from '../http/route-info';
import type { Input } from '../input/describe';
import type { Endpoint } from '../pipeline/endpoint';
import type { Gate } from '../pipeline/gate';
import type { BaseCache, Shelf, Stored } from './base-cache';
import { callerOf } from './caller';
import { fromEntry, revalidated, toEntry } from './entry';
import { type CachePolicy, DEFAULT_MAX_SIZE } from './options';
import { ReadThrough } from './read-through';
import { Reads } from './reads';
import { StaticCache } from './static-cache';
import { Variants } from './variants';

export interface CachedRouteParts {
  route: RouteInfo;
  inputs: readonly Input[];
  gate: Gate;
  endpoint: Endpoint;
  cache: BaseCache;
  policy: CachePolicy;
  shelf: Shelf;
}

/** The cache step of one route: the one policy for what is stored, and under which key. */
export class CachedRoute {
  readonly #parts: CachedRouteParts;
  readonly #policy: CachePolicy & { ttl: number };
  readonly #variants: Variants;
  readonly #readThrough: ReadThrough;
  readonly #isPublic: boolean;
  #guards: readonly string[];
  #lastWasStorable = true;
  #warned = false;

  constructor(parts: CachedRouteParts) {
    const { cache, policy, route, inputs, gate, shelf } = parts;
    this.#parts = parts;
    const varyHeaders = [...(cache.policy.varyHeaders ?? []), ...(policy.varyHeaders ?? [])];
    this.#policy = { ...cache.policy, ...defined(policy), varyHeaders };
    this.#isPublic = cache instanceof StaticCache && cache.isPublic;
    this.#variants = new Variants(this.#policy, this.#isPublic, route.path, inputs);
    this.#readThrough = new ReadThrough(cache, shelf);
    this.#guards = gate.guards;
  }

  /** For a static route, what keeps the engine from answering by itself; empty if nothing does. */
  get guards(): readonly string[] {
    if (this.#policy.key) return ['its key function'];
    return this.#isPublic ? [] : this.#guards;
  }

  addGuard(name: string): void {
    this.#guards = [...this.#guards, name];
  }

  readonly endpoint: Endpoint = (ctx) => {
    const { method } = ctx.exchange.request;
    if (method !== 'GET' && method !== 'HEAD') return this.#parts.endpoint(ctx);
    const caller = this.#variants.byCaller ? callerOf(ctx) : '';
    if (caller === undefined) {
      this.#warn(ctx, 'ctx.user has no id to tell callers apart by, or ctx.auth has private fields');
      return this.#compute(ctx);
    }
    const spelling = this.#variants.spellingOf(ctx);
    return this.#readThrough.run({
      key: this.#variants.keyOf(spelling),
      ttlMs: this.#policy.ttl * 1000,
      mayStore: method === 'GET',
      mayWait: this.#lastWasStorable,
      variant: () => this.#variants.variantOf(ctx, spelling, caller),
      fromEntry: (entry) => fromEntry(entry, ctx),
      compute: () => this.#compute(ctx),
      fill: () => this.#fill(ctx, spelling, caller),
    });
  };

  #compute(ctx: Context): MaybePromise<HttpResponse> {
    return after(this.#parts.endpoint(ctx), (response) => response.setHeader('x-cache', 'MISS'));
  }

  /** Runs the handler apart from what middleware has set, and watches what it reads. */
  #fill(ctx: Context, spelling: string, caller: string): MaybePromise<{ result: HttpResponse; stored?: Stored }> {
    const { exchange } = ctx;
    const reads = new Reads(ctx, { byCaller: this.#variants.byCaller, afterMiddleware: !this.#parts.gate.isStateless });
    const fromMiddleware = exchange.takeHeaders();
    exchange.isPrivate = false;
    if (this.#variants.personal) exchange.watcher = reads;
    const restore = (): void => {
      exchange.watcher = undefined;
      if (fromMiddleware) mergeHeaders((exchange.headers ??= {}), fromMiddleware, 'target');
    };
    const failed = (error: unknown): never => {
      restore();
      throw error;
    };

    return after(
      attempt(() => this.#compute(ctx), failed),
      (response) => {
        mergeHeaders(response.headers, exchange.takeHeaders() ?? {}, 'target');
        restore();
        const stored = this.#toStore(ctx, spelling, caller, response, reads);
        if (response.status < 300) this.#lastWasStorable = stored !== undefined;
        return { result: stored ? revalidated(response, ctx) : response, stored };
      },
    );
  }

  #toStore(ctx: Context, spelling: string, caller: string, response: HttpResponse, reads: Reads): Stored | undefined {
    const entry = toEntry(response, this.#policy.maxSize ?? DEFAULT_MAX_SIZE);
    if (!entry) return undefined;
    if (reads.personal) return this.#warn(ctx, `its handler reads ${reads.personal}`);
    if (ctx.exchange.isPrivate || !this.#variants.learn([...tokensOf(response.headers.vary), ...reads.headers]))
      return undefined;
    const stored = { entry, variant: this.#variants.variantOf(ctx, spelling, caller), ttlMs: this.#policy.ttl * 1000 };

    const isDirect = this.#parts.cache instanceof StaticCache && this.guards.length === 0 && caller === '';
    const when = isDirect ? this.#variants.conditionsOf(ctx) : undefined;
    if (!when) return stored;
    const target = ctx.exchange.request.originalUrl;
    if (!this.#parts.gate.cors) return { ...stored, direct: { target, when } };
    // Cors has nothing to say to a request without an Origin, except that the answer varies by it.
    if (when.some(([name, value]) => name === 'origin' && value !== undefined)) return stored;
    return {
      ...stored,
      direct: { target, when: [...when.filter(([name]) => name !== 'origin'), ['origin', undefined]], vary: 'Origin' },
    };
  }

  #warn(ctx: Context, reason: string): undefined {
    if (this.#warned) return;
    this.#warned = true;
    const cure = 'Declare what it needs with @Header or @Cookie, or give the cache a key function or shared: true.';
    ctx.log.warn(`GET ${this.#parts.route.path} is not cached, because ${reason}. ${cure}`);
  }
}
