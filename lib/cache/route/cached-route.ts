import type { FastifyReply, FastifyRequest } from 'fastify';
import { badOption } from '../../errors';
import type { Context } from '../../http/context';
import type { RequestFacts } from '../../http/light-request';
import type { HttpResponse } from '../../http/response';
import type { RouteInfo } from '../../http/route-info';
import type { Input } from '../../input/describe';
import type { Endpoint } from '../../pipeline/endpoint';
import type { MiddlewareStack } from '../../pipeline/middleware-stack';
import { after, defined, type MaybePromise } from '../../support';
import { keepReplyFresh } from './age';
import type { BaseCache, CacheStorage } from '../base-cache';
import { callerOf } from './caller';
import { Acceptance } from '../static/acceptance';
import { DirectAnswers } from '../static/direct-answers';
import { addVary, Directives } from './directives';
import { type Entry, fromEntry, revalidated } from './entry';
import { Misses } from './misses';
import type { Fallback } from '../cacheable-work';
import { runAfterMiddleware } from './after-middleware';
import { canBeRemembered, CURES, guardObstacle, type Obstacle } from '../static/direct-hit-advice';
import type { CachePolicy } from '../options';
import { ReadThrough } from '../read-through';
import { Reads } from './reads';
import { SOURCE, type Source, type SourcePolicy } from './source';
import { fromStaleEntry } from './stale-answers';
import { Statuses } from './statuses';
import { withNormalQuery } from '../keys';
import { StaticCache } from '../static/static-cache';
import { compileTags, KEY_AS_TAG } from '../tags';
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

function isRead({ method }: RequestFacts): boolean {
  return method === 'GET' || method === 'HEAD';
}

/** The cache step of one route: it looks a request up, and has `Misses` answer a miss. */
export class CachedRoute {
  /** For a static route, what rules out direct hits, even with `recheckAfter`; empty if nothing does. */
  readonly obstacles: Obstacle[];
  readonly #parts: CachedRouteParts;
  readonly #policy: CachePolicy & { ttl: number };
  readonly #variants: Variants;
  readonly #readThrough: ReadThrough;
  readonly #directAnswers: DirectAnswers;
  readonly #misses: Misses;
  readonly #tagsOf: (ctx: Context) => readonly string[];
  readonly #statuses: Statuses;
  readonly #isPublic: boolean;
  readonly #source: Source | undefined;
  readonly #pluginReads = new WeakMap<RequestFacts, Reads>();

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
    this.#statuses = new Statuses(this.#policy);
    const variants = this.#variants;
    cache.addQueryRule({ keysFrom: `GET:${route.path.replace(/\/[^/]*[:*].*/, '')}`, ignored: variants.ignored });
    if (policy.recheckAfter && !(cache instanceof StaticCache))
      throw badOption(
        `GET ${route.path} has recheckAfter, which is only for a StaticCache.\nUse @Cache(StaticCache, …).`,
      );
    // Even a public cache cannot leave out what sets headers on every answer.
    const guards = stack.guards.filter(({ traits }) => !this.#isPublic || traits.outerKind);
    const isAllowed = (): boolean => cache instanceof StaticCache && this.obstacles.length + guards.length === 0;
    const directAnswers = new DirectAnswers({ stack, storage, variants, isPublic: this.#isPublic, isAllowed });
    this.#directAnswers = directAnswers;
    this.#misses = new Misses({
      ...parts,
      policy: this.#policy,
      source: this.#source,
      variants,
      statuses: this.#statuses,
      directAnswers,
    });
    const inTheWay = guards.filter((guard) => !(this.#policy.recheckAfter && canBeRemembered(guard)));
    this.obstacles = this.#policy.key
      ? [{ name: 'its key function', cures: [CURES.key] }]
      : inTheWay.map(guardObstacle);
  }

  /** Says that a plugin's hook runs for the route. `beforePlugins` and `afterPlugins` must then be called. */
  addPluginHook(hook: Obstacle): void {
    if (!this.#isPublic && !this.#policy.key) this.obstacles.push(hook);
    this.#misses.hasPluginHooks = true;
  }

  /** To be called before the first of the plugins' hooks. */
  beforePlugins(request: FastifyRequest): void {
    if (!this.#misses.hasPluginHooks || !isRead(request)) return;
    const reads = this.#newReads(request);
    this.#pluginReads.set(request, reads);
    if (this.#watchesPlugins) reads.watchRawRequest();
  }

  /** To be called between the plugins' hooks and our handler, so that what the framework reads is not taken for theirs. */
  beforeHandler(request: RequestFacts): void {
    this.#pluginReads.get(request)?.pause();
  }

  /** To be called after the last of the plugins' `onSend` hooks. */
  afterPlugins(reply: FastifyReply): MaybePromise<void> {
    keepReplyFresh(reply);
    return this.#misses.afterPlugins(reply.request);
  }

  /** To be called before the middleware. */
  readonly begin = (ctx: Context): void => {
    const { request } = ctx.exchange;
    if (!isRead(request)) return;
    const reads = this.#pluginReads.get(request) ?? this.#newReads(request);
    reads.watchMiddleware(ctx);
  };

  /** Gives a response that has already been through the middleware's `after`, whose headers decide what is stored. */
  readonly endpoint: Endpoint = (ctx) => {
    const { exchange } = ctx;
    if (!isRead(exchange.request)) return this.#parts.endpoint(ctx);
    const reads = exchange.watcher as Reads;
    reads.pause();
    const compute = (fallback?: Fallback): MaybePromise<HttpResponse> =>
      after(this.#misses.compute(ctx, fallback), (response) => this.#finish({ ctx, reads }, response));

    const directives = new Directives(this.#source !== undefined);
    directives.note(exchange.headers);
    directives.noteReply(exchange.replyIfMade);
    const caller = this.#variants.byCaller ? callerOf(ctx) : '';
    const obstacle = this.#obstacleTo(ctx, reads, caller);
    if (obstacle) this.#misses.warn(ctx, obstacle);
    if (obstacle || this.#source?.allowsStoredAnswer(ctx) === false || !this.#misses.admits(reads, directives)) {
      this.#parts.cache.count('misses');
      return compute();
    }

    const tags = this.#tagsOf(ctx);
    const spelling = this.#variants.spellingOf(ctx);
    const keyAsSent = this.#variants.keyOf(spelling);
    const key = withNormalQuery(keyAsSent);
    // A function may give each caller's own tags, which make variants too.
    const hasOwnVariant =
      this.#variants.byCaller ||
      typeof this.#policy.tags === 'function' ||
      typeof this.#parts.cache.policy.tags === 'function';
    const isPersonal = hasOwnVariant && reads.acceptance?.isGiven === true;
    const lookup: Lookup = { ctx, reads, spelling, key, caller: caller!, tags, isPersonal };
    // An earlier release on the same backend invalidates the key as it was sent.
    const hasSecondKey = key !== keyAsSent && !(this.#parts.cache instanceof StaticCache);
    return this.#readThrough.run<MaybePromise<HttpResponse>>({
      key,
      longest: this.#statuses.longest,
      lifetimeOf: this.#statuses.lifetimeOf,
      tags: hasSecondKey ? [...tags, KEY_AS_TAG + keyAsSent] : tags,
      mayStore: exchange.request.method === 'GET',
      isAbandoned: () => exchange.isAbandoned,
      variant: () => this.#variants.variantOf(lookup),
      fromEntry: (entry, isStale) => (isStale ? this.#staleHit(lookup, entry) : this.#hit(lookup, entry)),
      compute,
      fill: (store, fallback) => this.#misses.fill(lookup, directives, store, fallback),
      background: () => this.#misses.backgroundRefresh(lookup, directives),
    }) as MaybePromise<HttpResponse>;
  };

  #newReads(request: RequestFacts): Reads {
    const { stack, storage } = this.#parts;
    const reads = new Reads(request, this.#variants, stack);
    // Otherwise a handler that uses what middleware has left for it is not stored at all.
    const mayUseLoaded =
      !this.#variants.personal && !this.#source && (!stack.isStateless || this.#misses.hasPluginHooks);
    if (mayUseLoaded) reads.loadedAfter = { invalidation: storage.lastInvalidation() };
    const { recheckAfter } = this.#policy;
    const mayRemember = recheckAfter && this.obstacles.length === 0 && !this.#isPublic;
    if (mayRemember) reads.acceptance = new Acceptance(recheckAfter, storage.lastInvalidation());
    return reads;
  }

  get #watchesPlugins(): boolean {
    return this.#variants.byCaller || this.#variants.ignored.length > 0;
  }

  /** Why this request can have no variant, as far as is known before its handler runs. */
  #obstacleTo({ exchange }: Context, reads: Reads, caller: string | undefined): string | undefined {
    if (caller === undefined) return 'ctx.user has no id to tell callers apart by, or ctx.auth has private fields';
    const missedPlugins =
      this.#misses.hasPluginHooks && this.#watchesPlugins && !this.#pluginReads.has(exchange.request);
    if (missedPlugins) return "this version of Fastify does not let us see what plugins' hooks read";
    return reads.personal;
  }

  #hit(lookup: Lookup, entry: Entry): MaybePromise<HttpResponse> {
    const { stack } = this.#parts;
    const answer = revalidated(fromEntry(entry, 'HIT', lookup.ctx, stack), lookup.ctx, stack);
    // The response waits for this, so that the client's next request is a direct hit.
    return this.#finish(lookup, answer, (ourVary) => this.#directAnswers.derive(lookup, entry, ourVary));
  }

  #staleHit(lookup: Lookup, entry: Entry): MaybePromise<HttpResponse> {
    return this.#finish(lookup, fromStaleEntry(entry, lookup.ctx, this.#parts.stack));
  }

  /** Takes a response out through the middleware, and completes its `Vary`. */
  #finish(
    request: Pick<Lookup, 'ctx' | 'reads'>,
    given: HttpResponse,
    beforeSending?: (ourVary: string[]) => unknown,
  ): MaybePromise<HttpResponse> {
    const left = runAfterMiddleware({ stack: this.#parts.stack, variants: this.#variants }, request, given);
    return after(left, ({ response, ourVary }) => {
      addVary(response.headers, ourVary);
      return after(beforeSending?.(ourVary), () => response);
    });
  }
}
