import type { FastifyReply, FastifyRequest } from 'fastify';
import type { Context } from '../http/context';
import { type HeaderMap, mergeHeaders, tokensOf } from '../http/headers';
import type { HttpResponse } from '../http/response';
import type { RouteInfo } from '../http/route-info';
import type { Input } from '../input/describe';
import type { Endpoint } from '../pipeline/endpoint';
import { isGuard, type MiddlewareStack } from '../pipeline/middleware-stack';
import { after, attempt, defined, type MaybePromise } from '../support';
import { keepFresh, keepReplyFresh } from './age';
import type { BaseCache, CacheStorage, Stored } from './base-cache';
import { callerOf } from './caller';
import { DirectAnswers } from './direct-answers';
import { addVaryToReply, Directives } from './directives';
import { addVary, type Entry, fromEntry, revalidated, toEntry } from './entry';
import type { BackgroundRefresh, Fallback, StaleTimes, Store } from './job';
import { KEY_FUNCTION } from './native-cures';
import { type CachePolicy, DEFAULT_MAX_SIZE } from './options';
import { ReadThrough } from './read-through';
import { Reads } from './reads';
import { type Fill, SOURCE, type Source, type SourcePolicy } from './source';
import { answerOrFallBack, fromStaleEntry, isStaleAnswer, scheduleRefresh, staleTimesOf } from './stale-answers';
import { StaticCache } from './static-cache';
import { compileTags } from './tags';
import { type Lookup, Variants } from './variants';

export interface CachedRouteParts {
  route: RouteInfo;
  inputs: readonly Input[];
  stack: MiddlewareStack;
  endpoint: Endpoint;
  cache: BaseCache;
  policy: SourcePolicy;
  storage: CacheStorage;
}

function isRead({ method }: FastifyRequest): boolean {
  return method === 'GET' || method === 'HEAD';
}

/** The cache step of one route: the one policy for what is stored, and under which key. */
export class CachedRoute {
  readonly #parts: CachedRouteParts;
  readonly #policy: CachePolicy & { ttl: number };
  readonly #variants: Variants;
  readonly #readThrough: ReadThrough;
  readonly #directAnswers: DirectAnswers;
  readonly #tagsOf: (ctx: Context) => readonly string[];
  readonly #stale: StaleTimes | undefined;
  readonly #isPublic: boolean;
  readonly #source: Source | undefined;
  readonly #pluginReads = new WeakMap<FastifyRequest, Reads>();
  /** The misses whose storing waits for the headers that plugins add as the answer is sent. */
  readonly #unsent = new WeakMap<FastifyRequest, () => MaybePromise<void>>();
  #guards: readonly string[];
  #hasPluginHooks = false;
  #lastWasStorable = true;
  #warned = false;

  constructor(parts: CachedRouteParts) {
    const { cache, policy, route, inputs, stack, storage } = parts;
    this.#parts = parts;
    this.#source = policy[SOURCE];
    const varyHeaders = [...(cache.policy.varyHeaders ?? []), ...(policy.varyHeaders ?? [])];
    this.#policy = { ...cache.policy, ...defined(policy), varyHeaders };
    this.#isPublic = cache instanceof StaticCache && cache.isPublic;
    this.#variants = new Variants(this.#policy, this.#isPublic, route.path, inputs);
    this.#readThrough = new ReadThrough(cache, storage);
    this.#tagsOf = compileTags(`GET ${route.path}`, [cache.policy.tags, policy.tags]);
    // A source sees to it that its changes show in time, which a stale answer would undo.
    this.#stale = this.#source ? undefined : staleTimesOf(this.#policy);
    this.#directAnswers = new DirectAnswers({ stack, storage, variants: this.#variants, isPublic: this.#isPublic });
    // Even an answer that is for anyone needs the headers that belong on every answer.
    this.#guards = this.#isPublic ? stack.outer.filter(isGuard).map(({ name }) => name) : stack.guards;
  }

  /** For a static route, what rules out direct hits; empty if nothing does. */
  get guards(): readonly string[] {
    return this.#policy.key ? [KEY_FUNCTION] : this.#guards;
  }

  get #isDirect(): boolean {
    return this.#parts.cache instanceof StaticCache && this.guards.length === 0;
  }

  /** Says that a plugin's hook of this kind runs for the route. `beforePlugins` and `afterPlugins` must then be called. */
  addPluginHook(kind: string): void {
    if (!this.#isPublic) this.#guards = [...this.#guards, `a plugin's ${kind} hook`];
    this.#hasPluginHooks = true;
  }

  /** To be called before the first of the plugins' hooks. */
  beforePlugins(request: FastifyRequest): void {
    if (!this.#hasPluginHooks || !this.#variants.byCaller || !isRead(request)) return;
    const reads = new Reads(request, this.#variants, this.#parts.stack);
    this.#pluginReads.set(request, reads);
    reads.watchRawRequest();
  }

  /** To be called after the last of the plugins' `onSend` hooks. */
  afterPlugins(reply: FastifyReply): MaybePromise<void> {
    const { request } = reply;
    keepReplyFresh(reply);
    const finish = this.#unsent.get(request);
    this.#unsent.delete(request);
    return finish?.();
  }

  /** To be called before the middleware. */
  readonly begin = (ctx: Context): void => {
    const { request } = ctx.exchange;
    if (!isRead(request)) return;
    const reads = this.#pluginReads.get(request) ?? new Reads(request, this.#variants, this.#parts.stack);
    reads.watchMiddleware(ctx);
  };

  /** Gives a response that has already been through the middleware's `after`, whose headers decide what is stored. */
  readonly endpoint: Endpoint = (ctx) => {
    const { exchange } = ctx;
    if (!isRead(exchange.request)) return this.#parts.endpoint(ctx);
    const reads = exchange.watcher as Reads;
    reads.pause();
    const compute = (fallback?: Fallback): MaybePromise<HttpResponse> =>
      after(this.#compute(ctx, fallback), (response) => this.#leave(ctx, reads, response));

    const directives = new Directives(this.#source !== undefined);
    directives.note(exchange.headers);
    directives.noteReply(exchange.reply);
    const caller = this.#variants.byCaller ? callerOf(ctx) : '';
    const obstacle = this.#obstacleTo(ctx, reads, caller);
    if (obstacle) this.#warn(ctx, obstacle);
    if (obstacle || this.#source?.allowsStoredAnswer(ctx) === false || !this.#admits(reads, directives)) {
      this.#parts.cache.count('misses');
      return compute();
    }

    const tags = this.#tagsOf(ctx);
    const lookup: Lookup = { ctx, reads, spelling: this.#variants.spellingOf(ctx), caller: caller!, tags };
    return this.#readThrough.run<MaybePromise<HttpResponse>>({
      key: this.#variants.keyOf(lookup.spelling),
      ttlMs: this.#policy.ttl * 1000,
      tags,
      stale: this.#stale,
      mayStore: exchange.request.method === 'GET',
      mayWait: this.#lastWasStorable,
      variant: () => this.#variants.variantOf(lookup),
      fromEntry: (entry, isStale) => (isStale ? this.#staleHit(lookup, entry) : this.#hit(lookup, entry)),
      compute,
      fill: (store, fallback) => this.#fill(lookup, directives, store, fallback),
      background: () => this.#backgroundRefresh(lookup, directives),
    }) as MaybePromise<HttpResponse>;
  };

  /** Why this request can have no variant, as far as is known before its handler runs. */
  #obstacleTo({ exchange }: Context, reads: Reads, caller: string | undefined): string | undefined {
    if (caller === undefined) return 'ctx.user has no id to tell callers apart by, or ctx.auth has private fields';
    const missedPlugins = this.#hasPluginHooks && this.#variants.byCaller && !this.#pluginReads.has(exchange.request);
    if (missedPlugins) return "this version of Fastify does not let us see what plugins' hooks read";
    return reads.personal;
  }

  #admits(reads: Reads, directives: Directives): boolean {
    // A visitor who is given a first cookie may be given an identity with it, which the answer may show.
    if (reads.foundNoCookies && directives.setsCookie) return false;
    return !directives.forbidStoring && this.#variants.learn(reads, directives.vary);
  }

  #compute(ctx: Context, fallback?: Fallback): MaybePromise<HttpResponse> {
    if (fallback) return answerOrFallBack(ctx, this.#parts.stack, () => this.#compute(ctx), fallback);
    return after(this.#parts.endpoint(ctx), (response) => response.setHeader('x-cache', 'MISS'));
  }

  #hit(lookup: Lookup, entry: Entry): MaybePromise<HttpResponse> {
    const { ctx, reads } = lookup;
    const answer = revalidated(fromEntry(entry), ctx, this.#parts.stack.compression);
    return after(this.#leaveMiddleware(ctx, reads, answer), ({ response, ourVary }) => {
      addVary(response.headers, ourVary);
      return after(this.#derive(lookup, entry, ourVary), () => response);
    });
  }

  #staleHit({ ctx, reads }: Lookup, entry: Entry): MaybePromise<HttpResponse> {
    return this.#leave(ctx, reads, fromStaleEntry(entry, ctx, this.#parts.stack));
  }

  /** The response waits for this, so that the client's next request is a direct hit. */
  #derive(lookup: Lookup, entry: Entry | undefined, vary: readonly string[]): MaybePromise<void> {
    if (entry && this.#isDirect) return this.#directAnswers.derive(lookup, entry, vary);
  }

  /** Takes a response out through the middleware, and completes its `Vary`. */
  #leave(ctx: Context, reads: Reads, given: HttpResponse): MaybePromise<HttpResponse> {
    return after(this.#leaveMiddleware(ctx, reads, given), ({ response, ourVary }) => {
      addVary(response.headers, ourVary);
      return response;
    });
  }

  /** Keeps the framework's own names for `Vary` out of the response, since only the app's make further variants. */
  #leaveMiddleware(
    ctx: Context,
    reads: Reads,
    given: HttpResponse,
  ): MaybePromise<{ response: HttpResponse; ourVary: string[] }> {
    const builtInVary: string[] = [];
    reads.builtInVary = builtInVary;
    return after(this.#parts.stack.leave(ctx, given), (response) => {
      reads.builtInVary = undefined;
      keepFresh(response, ctx);
      return { response, ourVary: [...builtInVary, ...this.#variants.varyOf(ctx)] };
    });
  }

  #fill(lookup: Lookup, directives: Directives, store: Store, fallback?: Fallback): MaybePromise<HttpResponse> {
    const { ctx, reads } = lookup;
    const fill = this.#beginFill(lookup);
    return after(this.#watchHandler(lookup, fallback), ({ response, fromMiddleware }) => {
      const succeeded = response.status < 300 && !isStaleAnswer(response);
      const entry = succeeded ? this.#toEntry(lookup, response) : undefined;
      const finish = (): MaybePromise<void> => {
        const { reply } = ctx.exchange;
        directives.noteReply(reply);
        // After an `onSend` hook has failed, the later ones have not had their say.
        const isWhole = entry !== undefined && reply.statusCode < 400;
        const stored = isWhole && this.#admits(reads, directives) ? this.#toStore(lookup, entry, fill) : undefined;
        if (succeeded) this.#lastWasStorable = stored !== undefined;
        return store(stored);
      };

      // Only now, since what middleware sets is computed for each request and must not be in the entry.
      ctx.exchange.headers = fromMiddleware;
      const answer = entry ? revalidated(response, ctx, this.#parts.stack.compression) : response;
      return after(this.#leaveMiddleware(ctx, reads, answer), ({ response: final, ourVary }) => {
        directives.note(final.headers);
        if (!entry || !this.#hasPluginHooks) {
          addVary(final.headers, ourVary);
          const derived = after(finish(), () => this.#derive(lookup, entry, ourVary));
          return after(derived, () => final);
        }
        this.#unsent.set(ctx.exchange.request, () => {
          const stored = finish();
          // Only now, or a name that a plugin's `onSend` adds could not be told from the same name of ours.
          addVaryToReply(ctx.exchange.reply, ourVary);
          return stored;
        });
        ctx.exchange.onClose(() => store(undefined));
        return final;
      });
    });
  }

  #beginFill({ ctx, spelling }: Lookup): Fill {
    const { ttl, maxSize = DEFAULT_MAX_SIZE } = this.#policy;
    const fill = { cache: this.#parts.cache, key: this.#variants.keyOf(spelling), maxSize, ttlMs: ttl * 1000 };
    this.#source?.beginFill(ctx, fill);
    return fill;
  }

  /**
   * Undefined where a guard's `after` or a plugin's hook must see each answer. Either may forbid storing it, or end
   * something that the handler needs, and they run only once for a request.
   */
  #backgroundRefresh(lookup: Lookup, directives: Directives): BackgroundRefresh | undefined {
    if (this.#hasPluginHooks || this.#parts.stack.hasGuardWithAfter) return undefined;
    return {
      schedule: (task) => scheduleRefresh(lookup.ctx, task),
      fill: (store, fallback) => this.#fillInBackground(lookup, directives, store, fallback),
    };
  }

  #fillInBackground(lookup: Lookup, directives: Directives, store: Store, fallback?: Fallback): MaybePromise<void> {
    const { exchange } = lookup.ctx;
    const fill = this.#beginFill(lookup);
    directives.setsCookie ||= exchange.reply.hasHeader('set-cookie');
    return after(this.#watchHandler(lookup, fallback), ({ response }) => {
      if (response.background) exchange.addBackground(response.background);
      const entry = this.#toEntry(lookup, response);
      return store(entry && this.#admits(lookup.reads, directives) ? this.#toStore(lookup, entry, fill) : undefined);
    });
  }

  /** Runs the handler apart from the headers that middleware has set, and watches what it reads. */
  #watchHandler(
    { ctx, reads }: Lookup,
    fallback?: Fallback,
  ): MaybePromise<{ response: HttpResponse; fromMiddleware?: HeaderMap }> {
    const { exchange } = ctx;
    const fromMiddleware = exchange.takeHeaders();
    exchange.isPrivate = false;
    reads.watchHandler(ctx);
    const failed = (error: unknown): never => {
      reads.pause();
      if (fromMiddleware) {
        exchange.headers ??= {};
        mergeHeaders(exchange.headers, fromMiddleware, 'target');
      }
      throw error;
    };
    const computed = attempt(() => this.#compute(ctx, fallback), failed);
    return after(computed, (response) => {
      reads.pause();
      mergeHeaders(response.headers, exchange.takeHeaders() ?? {}, 'target');
      return { response, fromMiddleware };
    });
  }

  /** The handler's answer as an entry, unless the answer or what the handler read forbids storing it. */
  #toEntry({ ctx, reads }: Lookup, response: HttpResponse): Entry | undefined {
    const entry = toEntry(response, this.#policy.maxSize ?? DEFAULT_MAX_SIZE, this.#source !== undefined);
    if (!entry) return undefined;
    if (reads.personal) {
      this.#warn(ctx, reads.personal);
      return undefined;
    }
    // What was sent through `ctx.raw` is not in the response.
    if (ctx.exchange.isPrivate || ctx.exchange.isAnsweredRaw) return undefined;
    const hasVariant = this.#variants.learn(reads, tokensOf(response.headers.vary));
    return hasVariant ? entry : undefined;
  }

  #toStore(lookup: Lookup, entry: Entry, { ttlMs }: Fill): Stored {
    const variant = this.#variants.variantOf(lookup);
    const direct = this.#isDirect ? this.#directAnswers.forEntry(lookup) : undefined;
    return { entry, variant, ttlMs, direct };
  }

  #warn(ctx: Context, reason: string): void {
    if (this.#warned) return;
    this.#warned = true;
    const cure =
      'Declare what a handler needs with @Header or @Cookie, give middleware that only observes skipOnStaticHit, ' +
      'or give the cache a key function or shared: true.';
    ctx.log.warn(`GET ${this.#parts.route.path} is not cached, because ${reason}. ${cure}`);
  }
}
