import type { Context } from '../http/context';
import { mergeHeaders, tokensOf } from '../http/headers';
import { after, attempt, type MaybePromise } from '../http/maybe-async';
import { defined } from '../http/options';
import type { HttpResponse } from '../http/response';
import type { RouteInfo } from '../http/route-info';
import type { Input } from '../input/describe';
import type { Endpoint } from '../pipeline/endpoint';
import type { Gate } from '../pipeline/gate';
import type { BaseCache, Claim, Shelf, Stored } from './base-cache';
import { callerOf } from './caller';
import { fromEntry, revalidated, toEntry } from './entry';
import { Flights } from './flights';
import { type CachePolicy, DEFAULT_MAX_SIZE } from './options';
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

interface Lookup {
  readonly ctx: Context;
  readonly key: string;
  readonly caller: string;
  /** How often it may still wait for another request's handler. The first wait may only reveal a `Vary`. */
  waits: number;
  stored: boolean;
}

/** The cache step of one route: the one policy for what is stored, and under which key. */
export class CachedRoute {
  readonly #parts: CachedRouteParts;
  readonly #policy: CachePolicy & { ttl: number };
  readonly #variants: Variants;
  readonly #flights = new Flights();
  readonly #isPublic: boolean;
  #guards: readonly string[];
  #lastWasStorable = true;
  #warned = false;

  constructor(parts: CachedRouteParts) {
    const { cache, policy, route, inputs, gate } = parts;
    this.#parts = parts;
    const varyHeaders = [...(cache.policy.varyHeaders ?? []), ...(policy.varyHeaders ?? [])];
    this.#policy = { ...cache.policy, ...defined(policy), varyHeaders };
    this.#isPublic = cache instanceof StaticCache && cache.isPublic;
    this.#variants = new Variants(this.#policy, this.#isPublic, route.path, inputs);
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
    if (caller !== undefined)
      return this.#lookUp({ ctx, key: this.#variants.keyOf(ctx), caller, waits: 2, stored: false });
    this.#warn(ctx, 'ctx.user has no id to tell callers apart by');
    return this.#passBy(ctx);
  };

  #lookUp(lookup: Lookup): MaybePromise<HttpResponse> {
    const { ctx, key, caller } = lookup;
    const { shelf, cache } = this.#parts;
    const variant = this.#variants.variantOf(ctx, caller);
    return after(shelf.read(key, variant), (entry) => {
      if (entry) return (cache.count('hits'), fromEntry(entry, ctx));
      if (ctx.exchange.request.method === 'HEAD') return this.#passBy(ctx);
      return after(shelf.claim(key, this.#policy.ttl * 1000), (claim) =>
        claim ? this.#miss(lookup, variant, claim) : this.#passBy(ctx),
      );
    });
  }

  #miss(lookup: Lookup, variant: string, claim: Claim): MaybePromise<HttpResponse> {
    const id = `${claim.epoch}\n${variant}\n${lookup.key}`;
    const flight = lookup.waits > 0 && this.#lastWasStorable && this.#flights.join(id);
    if (!flight) return this.#flights.lead(id, this.#fill(lookup, claim), () => lookup.stored);
    claim.release();
    // A waiter takes nothing from the leader but through the cache, so it can get only what may be stored.
    return flight.then((stored) => this.#lookUp({ ...lookup, waits: stored ? lookup.waits - 1 : 0 }));
  }

  #passBy(ctx: Context): MaybePromise<HttpResponse> {
    this.#parts.cache.count('misses');
    return after(this.#parts.endpoint(ctx), (response) => response.setHeader('x-cache', 'MISS'));
  }

  /** Runs the handler apart from what middleware has set, and watches what it reads. */
  #fill(lookup: Lookup, claim: Claim): MaybePromise<HttpResponse> {
    const { ctx } = lookup;
    const { exchange } = ctx;
    const reads = new Reads(ctx, { byCaller: this.#variants.byCaller, afterMiddleware: !this.#parts.gate.isEmpty });
    const fromMiddleware = exchange.takeHeaders();
    if (this.#variants.personal) exchange.watcher = reads;
    const end = (): void => {
      exchange.watcher = undefined;
      if (fromMiddleware) mergeHeaders((exchange.headers ??= {}), fromMiddleware, 'target');
      claim.release();
    };

    const run = (): MaybePromise<HttpResponse> =>
      after(this.#passBy(ctx), (response) => {
        mergeHeaders(response.headers, exchange.takeHeaders() ?? {}, 'target');
        const stored = this.#toStore(lookup, response, reads);
        lookup.stored = stored !== undefined;
        if (response.status < 300) this.#lastWasStorable = lookup.stored;
        return stored ? after(claim.store(stored), () => revalidated(response, ctx)) : response;
      });
    const failed = (error: unknown): never => {
      end();
      throw error;
    };
    return after(attempt(run, failed), (response) => (end(), response));
  }

  #toStore({ ctx, caller }: Lookup, response: HttpResponse, reads: Reads): Stored | undefined {
    const entry = toEntry(response, this.#policy.maxSize ?? DEFAULT_MAX_SIZE);
    if (!entry) return undefined;
    if (reads.personal) return this.#warn(ctx, `its handler reads ${reads.personal}`);
    if (!this.#variants.learn([...tokensOf(response.headers.vary), ...reads.headers])) return undefined;
    const stored = { entry, variant: this.#variants.variantOf(ctx, caller), ttlMs: this.#policy.ttl * 1000 };

    const isDirect = this.#parts.cache instanceof StaticCache && this.guards.length === 0 && caller === '';
    const when = isDirect ? this.#variants.conditionsOf(ctx) : undefined;
    return when ? { ...stored, direct: { target: ctx.exchange.request.originalUrl, when } } : stored;
  }

  #warn(ctx: Context, reason: string): undefined {
    if (this.#warned) return;
    this.#warned = true;
    const cure = 'Declare what it needs with @Header or @Cookie, or give the cache a key function or shared: true.';
    ctx.log.warn(`GET ${this.#parts.route.path} is not cached, because ${reason}. ${cure}`);
  }
}
