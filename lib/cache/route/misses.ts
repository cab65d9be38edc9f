import type { FastifyRequest } from 'fastify';
import type { Context } from '../../http/context';
import { type HeaderMap, mergeHeaders, tokensOf } from '../../http/headers';
import type { HttpResponse } from '../../http/response';
import type { RouteInfo } from '../../http/route-info';
import type { Endpoint } from '../../pipeline/endpoint';
import type { MiddlewareStack } from '../../pipeline/middleware-stack';
import { after, attempt, type MaybePromise } from '../../support';
import type { BaseCache, CacheStorage, Stored } from '../base-cache';
import type { DirectAnswers } from '../static/direct-answers';
import { addVary, addVaryToReply, type Directives } from './directives';
import { type Entry, revalidated, toEntry } from './entry';
import type { BackgroundRefresh, Fallback, Store } from '../cacheable-work';
import { runAfterMiddleware } from './after-middleware';
import { type CachePolicy, DEFAULT_MAX_SIZE } from '../options';
import type { Reads } from './reads';
import type { Fill, Source } from './source';
import { answerOrFallBack, isStaleAnswer, scheduleRefresh } from './stale-answers';
import type { Statuses } from './statuses';
import type { Lookup, Variants } from './variants';

interface Parts {
  route: RouteInfo;
  stack: MiddlewareStack;
  endpoint: Endpoint;
  cache: BaseCache;
  storage: CacheStorage;
  policy: CachePolicy & { ttl: number };
  source: Source | undefined;
  variants: Variants;
  statuses: Statuses;
  directAnswers: DirectAnswers;
}

/** Runs a cached route's handler on a miss, and decides whether its answer may be stored. */
export class Misses {
  hasPluginHooks = false;
  readonly #parts: Parts;
  /** The misses whose storing waits for the headers that plugins add as the answer is sent. */
  readonly #unsent = new WeakMap<FastifyRequest, () => MaybePromise<void>>();
  #warned = false;
  #warnedOfQuery = false;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** To be called after the last of the plugins' `onSend` hooks. */
  afterPlugins(request: FastifyRequest): MaybePromise<void> {
    const finish = this.#unsent.get(request);
    this.#unsent.delete(request);
    return finish?.();
  }

  compute(ctx: Context, fallback?: Fallback): MaybePromise<HttpResponse> {
    if (fallback) return answerOrFallBack(ctx, this.#parts.stack, () => this.compute(ctx), fallback);
    return after(this.#answer(ctx), (response) => response.setHeader('x-cache', 'MISS'));
  }

  admits(reads: Reads, directives: Directives): boolean {
    // A visitor who is given a first cookie may be given an identity with it, which the answer may show.
    if (reads.foundNoCookies && directives.setsCookie) return false;
    return !directives.forbidStoring && this.#parts.variants.learn(reads, directives.vary);
  }

  fill(lookup: Lookup, directives: Directives, store: Store, fallback?: Fallback): MaybePromise<HttpResponse> {
    return after(this.#refuseOldInput(lookup, store), () => this.#fill(lookup, directives, store, fallback));
  }

  /** The write has begun, and sees the invalidations from now on. One since middleware ran may have outdated its work. */
  #refuseOldInput({ reads: { loadedAfter } }: Lookup, store: Store): MaybePromise<void> {
    if (!loadedAfter) return undefined;
    return after(loadedAfter.invalidation, (then) =>
      after(this.#parts.storage.lastInvalidation(), (now) => (now === then ? undefined : store('no result'))),
    );
  }

  #fill(lookup: Lookup, directives: Directives, store: Store, fallback?: Fallback): MaybePromise<HttpResponse> {
    const { ctx, reads } = lookup;
    const fill = this.#beginFill(lookup);
    return after(this.#watchHandler(lookup, fallback), ({ response, fromMiddleware }) => {
      const isResult = this.#parts.statuses.lifetimeOf(response.status) !== undefined && !isStaleAnswer(response);
      const entry = isResult ? this.#toEntry(lookup, response) : undefined;
      const finish = (): MaybePromise<void> => {
        const reply = ctx.exchange.replyIfMade;
        directives.noteReply(reply);
        // After an `onSend` hook has failed, the later ones have not had their say.
        const isWhole = entry !== undefined && (!reply || reply.statusCode < 400 || reply.statusCode === entry.status);
        if (isWhole && this.admits(reads, directives)) return store(this.#toStore(lookup, entry, fill));
        return store(isResult ? 'unstorable' : 'no result');
      };

      // Only now, since what middleware sets is computed for each request and must not be in the entry.
      ctx.exchange.headers = fromMiddleware;
      const answer = entry ? revalidated(response, ctx, this.#parts.stack) : response;
      return after(runAfterMiddleware(this.#parts, lookup, answer), ({ response: final, ourVary }) => {
        directives.note(final.headers);
        if (!entry || !this.hasPluginHooks) {
          addVary(final.headers, ourVary);
          const derived = after(finish(), () => entry && this.#parts.directAnswers.derive(lookup, entry, ourVary));
          return after(derived, () => final);
        }
        this.#unsent.set(ctx.exchange.fastifyRequest, () => {
          const stored = finish();
          // Only now, or a name that a plugin's `onSend` adds could not be told from the same name of ours.
          addVaryToReply(ctx.exchange.reply, ourVary);
          return stored;
        });
        ctx.exchange.onClose(() => store('no result'));
        return final;
      });
    });
  }

  /**
   * Undefined where a guard's `after` or a plugin's hook must see each answer. Either may forbid storing it, or end
   * something that the handler needs, and they run only once for a request.
   */
  backgroundRefresh(lookup: Lookup, directives: Directives): BackgroundRefresh | undefined {
    if (this.hasPluginHooks || this.#parts.stack.hasGuardWithAfter) return undefined;
    return {
      schedule: (task) => scheduleRefresh(lookup.ctx, task),
      fill: (store, fallback) =>
        after(this.#refuseOldInput(lookup, store), () => this.#fillInBackground(lookup, directives, store, fallback)),
    };
  }

  warn(ctx: Context, reason: string): void {
    if (this.#warned) return;
    this.#warned = true;
    const cure =
      'Declare what a handler needs with @Header or @Cookie, give middleware that only observes skipOnStaticHit, ' +
      'or give the cache a key function or shared: true.';
    ctx.log.warn(`GET ${this.#parts.route.path} is not cached, because ${reason}. ${cure}`);
  }

  /** Where an error may be stored, the exception handlers count as part of the handler, and are watched like it. */
  #answer(ctx: Context): MaybePromise<HttpResponse> {
    const { endpoint, statuses, stack } = this.#parts;
    if (!statuses.hasListed) return endpoint(ctx);
    const recover = (error: unknown): MaybePromise<HttpResponse> => {
      if (ctx.exchange.isAnsweredRaw && !ctx.exchange.isAnswered) throw error;
      return after(stack.recover(ctx, error), (response) => {
        // A failure that an exception handler has dressed as a success is no answer to keep.
        if (response.status < 300) ctx.exchange.isPrivate = true;
        return response;
      });
    };
    return attempt(() => endpoint(ctx), recover);
  }

  #beginFill({ ctx, key }: Lookup): Fill {
    const { ttl, maxSize = DEFAULT_MAX_SIZE } = this.#parts.policy;
    const fill = { cache: this.#parts.cache, key, maxSize, ttlMs: ttl * 1000 };
    this.#parts.source?.beginFill(ctx, fill);
    return fill;
  }

  #fillInBackground(lookup: Lookup, directives: Directives, store: Store, fallback?: Fallback): MaybePromise<void> {
    const { exchange } = lookup.ctx;
    const fill = this.#beginFill(lookup);
    directives.setsCookie ||= exchange.reply.hasHeader('set-cookie');
    return after(this.#watchHandler(lookup, fallback), ({ response }) => {
      if (response.background) exchange.addBackground(response.background);
      const entry = this.#parts.statuses.lifetimeOf(response.status) && this.#toEntry(lookup, response);
      return store(entry && this.admits(lookup.reads, directives) ? this.#toStore(lookup, entry, fill) : 'no result');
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
    const computed = attempt(() => this.compute(ctx, fallback), failed);
    return after(computed, (response) => {
      reads.pause();
      mergeHeaders(response.headers, exchange.takeHeaders() ?? {}, 'target');
      return { response, fromMiddleware };
    });
  }

  /** The handler's answer as an entry, unless the answer or what the handler read forbids storing it. */
  #toEntry({ ctx, reads }: Lookup, response: HttpResponse): Entry | undefined {
    const entry = toEntry(response, this.#parts.policy.maxSize ?? DEFAULT_MAX_SIZE, this.#parts.source !== undefined);
    if (!entry) return undefined;
    if (reads.personal) {
      this.warn(ctx, reads.personal);
      return undefined;
    }
    // What was sent through `ctx.raw` is not in the response.
    if (ctx.exchange.isPrivate || ctx.exchange.isAnsweredRaw) return undefined;
    const hasVariant = this.#parts.variants.learn(reads, tokensOf(response.headers.vary));
    return hasVariant ? entry : undefined;
  }

  #toStore(lookup: Lookup, entry: Entry, fill: Fill): Stored {
    const { statuses, source, route } = this.#parts;
    const { ttlMs, staleMs } = statuses.lifetimeOf(entry.status)!;
    this.#warnOfQuery(lookup, route);
    const variant = this.#parts.variants.variantOf(lookup);
    const direct = this.#parts.directAnswers.forEntry(lookup);
    return { entry, variant, ttlMs: source ? fill.ttlMs : ttlMs, staleMs, direct, isPersonal: lookup.isPersonal };
  }

  #warnOfQuery({ ctx, reads }: Lookup, { path }: RouteInfo): void {
    // A source ignores the query without being asked to.
    if (reads.ofIgnoredQuery === undefined || this.#warnedOfQuery || this.#parts.source) return;
    this.#warnedOfQuery = true;
    const problem = `GET ${path} is stored for each URL in spite of ignoreQuery, because ${reads.ofIgnoredQuery}.`;
    const cure =
      'Read only parameters that are not ignored, by name, and give middleware that only observes skipOnStaticHit.';
    ctx.log.warn(`${problem} ${cure}`);
  }
}
