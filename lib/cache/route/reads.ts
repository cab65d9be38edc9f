import type { FastifyRequest } from 'fastify';
import type { Context } from '../../http/context';
import { isHeaderName } from '../../http/headers';
import { isIgnored } from '../../http/ignored-query';
import type { RequestFacts } from '../../http/light-request';
import type { QueryValues } from '../../http/query';
import type { PersonalRead, Watcher } from '../../http/watcher';
import type { MiddlewareStack } from '../../pipeline/middleware-stack';
import type { MaybePromise } from '../../support';
import type { Acceptance } from '../static/acceptance';
import { watchFastifyRequest, watchFastifyUrl } from './plugin-reads';

export interface ReadRules {
  /** Whether what the handler reads matters. */
  readonly personal: boolean;
  /** Whether callers have their own variants. Then `ctx.user` is safe to read, and what guards read matters too. */
  readonly byCaller: boolean;
  /** Whether the route asks for a variant for each value of the whole `Cookie` header. */
  readonly byCookieHeader: boolean;
  readonly ignored: readonly string[];
}

interface Reader {
  readonly kind: 'plugin' | 'middleware' | 'authentication' | 'handler';
  readonly name: string;
}

const PLUGIN: Reader = { kind: 'plugin', name: "a plugin's hook" };
const HANDLER: Reader = { kind: 'handler', name: 'its handler' };

/** Node's header names are lower case, so any other is a probe such as `toJSON`. */
function isSendable(name: string): boolean {
  return isHeaderName(name.replace(/^:/, '')) && name === name.toLowerCase() && name !== 'then';
}

/** What the app read of one request that the key does not cover, from the first plugin's hook to the handler. */
export class Reads implements Watcher {
  /** Their values can make variants. Each has the value that was first read, since a hook may go on to change it. */
  readonly headers = new Map<string, unknown>();
  readonly cookies = new Set<string>();
  /** The first read for which there can be no variant, as in "its handler reads cookies". */
  personal: string | undefined;
  /** The first read that may have seen an ignored query parameter, as in "its handler reads the URL". */
  ofIgnoredQuery: string | undefined;
  /** Whether the app looked for cookies in a request that has none. */
  foundNoCookies = false;
  builtInVary: string[] | undefined;
  /** Set if the route may remember that its guards accepted this request. */
  acceptance: Acceptance | undefined;
  /** The cache's last invalidation before the first hook or middleware, where those may load what the handler shows. */
  loadedAfter: { invalidation: MaybePromise<unknown> } | undefined;
  readonly #request: RequestFacts;
  readonly #hasCookies: boolean;
  readonly #rules: ReadRules;
  readonly #stack: MiddlewareStack;
  #phase: 'plugins' | 'middleware' | 'handler' | 'paused' = 'plugins';
  #watchesRawRequest = false;
  #ctx: Context | undefined;
  #earlierServices: ReadonlySet<object> | undefined;

  constructor(request: RequestFacts, rules: ReadRules, stack: MiddlewareStack) {
    this.#request = request;
    this.#hasCookies = request.headers.cookie !== undefined;
    this.#rules = rules;
    this.#stack = stack;
  }

  get isWatching(): boolean {
    return this.#phase !== 'paused' && (this.#rules.personal || this.acceptance !== undefined);
  }

  get ignoresQuery(): boolean {
    return this.#rules.ignored.length > 0;
  }

  /** From now on, reads of Fastify's request and of Node's are seen too. */
  watchRawRequest(): void {
    if (this.#watchesRawRequest) return;
    this.#watchesRawRequest = true;
    // Before there is a context, the request is one that plugins' hooks get, and so is Fastify's.
    const request = this.#ctx?.exchange.fastifyRequest ?? (this.#request as FastifyRequest);
    watchFastifyRequest(request, this);
    if (!this.ignoresQuery) return;
    // Later the app has a `Context`, which reports what it reads, and the framework reads these for itself.
    watchFastifyUrl(request, () => {
      if (this.#phase === 'plugins') this.readQuery();
    });
  }

  watchMiddleware(ctx: Context): void {
    this.#ctx = ctx;
    this.#phase = 'middleware';
    ctx.exchange.watcher = this;
  }

  watchHandler({ exchange }: Context): void {
    this.#earlierServices = new Set(exchange.services?.keys());
    this.#phase = 'handler';
  }

  pause(): void {
    this.#phase = 'paused';
  }

  unwatched<T>(work: () => T): T {
    const phase = this.#phase;
    this.pause();
    try {
      return work();
    } finally {
      this.#phase = phase;
    }
  }

  readHeader(name: string, value: unknown): void {
    if (this.#watchedGuard() && isSendable(name)) this.acceptance!.headers.add(name);
    const reader = this.#reader();
    if (!reader || this.headers.has(name)) return;
    // Nearly every browser sends its own, so variants for it would fill the cache with entries that nobody hits.
    const mayReadCookies = this.#rules.byCookieHeader || reader.kind === 'authentication';
    if (name === 'cookie' && !mayReadCookies) return this.readPersonal('cookies');
    if (isSendable(name)) this.headers.set(name, value);
  }

  readCookie(name: string): void {
    if (this.#watchedGuard()) this.acceptance!.headers.add('cookie');
    const reader = this.#reader();
    if (reader === HANDLER) this.readPersonal('cookies');
    else if (reader) this.cookies.add(name);
  }

  /** It counts under `shared` too, which speaks of callers and not of URLs. */
  readQuery(name?: string): void {
    if (!this.ignoresQuery || (name !== undefined && !isIgnored(name, this.#rules.ignored))) return;
    const reader = this.#running();
    if (reader) this.ofIgnoredQuery ??= `${reader.name} reads ${name ?? 'the whole URL or query'}`;
  }

  queryWithFields(query: QueryValues, names: readonly string[] | undefined): QueryValues {
    if (!this.ignoresQuery) return query;
    for (const name of names ?? [undefined]) this.readQuery(name);
    if (!names) return query;
    const isShown = (name: string): boolean =>
      names.includes(name.split('[', 1)[0]!) || !isIgnored(name, this.#rules.ignored);
    return Object.fromEntries(Object.entries(query).filter(([name]) => isShown(name)));
  }

  readPersonal(what: PersonalRead): void {
    if (what === 'ctx.raw') this.readQuery();
    const guard = this.#watchedGuard();
    if (guard) this.acceptance!.read(guard.name, what);
    const reader = this.#reader();
    if (!reader) return;
    if (reader.kind === 'authentication') {
      if (what === 'ctx.raw') return this.watchRawRequest();
      // What authentication makes of the session, say, is `ctx.user` and `ctx.auth`, and those make the variant.
      if (what !== 'all headers' && what !== 'all cookies') return;
    }
    // All requests without cookies look alike to a reader of cookies, so they share one variant.
    if ((what === 'cookies' || what === 'all cookies') && !this.#hasCookies) {
      this.foundNoCookies = true;
      this.headers.set('cookie', undefined);
      return;
    }
    if (what === 'the caller' && this.#rules.byCaller) return;
    // It can only bring the handler something if middleware has run.
    if (what === 'ctx.state' && (reader !== HANDLER || this.#stack.isStateless)) return;
    // Later the framework looks at it too, to see whether the client has left.
    if (what === 'the socket' && reader !== PLUGIN) return;
    this.personal ??= `${reader.name} reads ${what}`;
  }

  setHeader(name: string): void {
    const guard = this.#watchedGuard();
    if (guard) this.acceptance!.problem ??= `${guard.name} sets the header ${name}`;
  }

  readService(service: object): void {
    if (this.#reader() !== HANDLER || !this.#earlierServices!.has(service)) return;
    this.personal ??= 'its handler reads a request-scoped service that middleware has used';
  }

  /** The guard that is running, where its yes may be remembered. */
  #watchedGuard(): Reader | undefined {
    return this.acceptance && this.#phase === 'middleware' ? this.#running() : undefined;
  }

  /** Who is running, or undefined if what it reads does not count. */
  #reader(): Reader | undefined {
    const counts = this.#phase === 'handler' ? this.#rules.personal : this.#rules.byCaller;
    return counts ? this.#running() : undefined;
  }

  /** Undefined for the framework itself, and for middleware that passes nothing on. */
  #running(): Reader | undefined {
    if (this.#phase === 'paused') return undefined;
    if (this.#phase === 'handler') return HANDLER;
    if (this.#phase === 'plugins') return PLUGIN;
    const component = this.#stack.lastEntered(this.#ctx!);
    if (!component) return PLUGIN;
    const { sample, traits, name, isPermission } = component;
    // A permission decides by what it reads, so its reads count whatever it declares.
    const onlyObserves = !isPermission && Reflect.get(sample, 'skipOnStaticHit');
    const onlyDecorates = traits.outerKind && component.directRule !== undefined;
    if (onlyObserves || onlyDecorates || traits.onlyRefuses) return undefined;
    return { kind: traits.credentials ? 'authentication' : 'middleware', name: `${name}, before the handler,` };
  }
}
