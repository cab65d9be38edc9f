import type { Engine } from '../engine';
import type { StaticStore } from '../engine/static-store';
import { misconfigured } from '../errors';
import type { Provider } from '../injection/provider';
import type { Service } from '../injection/service';
import { appOption, ownAppOption } from '../pipeline/app-options';
import type { Feature, FeatureHost, PlannedRoute, RouteScope } from '../pipeline/feature';
import type { RouteRuntime } from '../pipeline/handler';
import type { Level } from '../routing/level';
import { type Class, lineage, onFirstUse } from '../support';
import { MemoryCache } from './storage/backends/memory-cache';
import { BaseCache, type CacheStats, type CacheStorage } from './base-cache';
import { cachedMethods, type MethodCache, methodCaches } from './method/cached-method';
import type { CachedRoute } from './route/cached-route';
import { cacheChoiceOf } from './route/decorator';
import { CURES } from './static/direct-hit-advice';
import type { CachePolicy } from './options';
import { ProvidedCaches } from './provided-caches';
import { ReadThrough } from './read-through';
import { ResponseCache } from './storage/response-cache';
import { policyAt } from './route/source';
import { StaticCache } from './static/static-cache';

const loadCachedRoute = onFirstUse(() => require('./route/cached-route') as typeof import('./route/cached-route'));
const loadMount = onFirstUse(() => require('./route/mount') as typeof import('./route/mount'));

export interface Caching {
  cache: BaseCache;
  policy: CachePolicy;
  /** A provider gives the cache, so until the singletons are built, `cache` only stands in for it. */
  isProvided?: boolean;
}

interface OpenCache {
  cache: BaseCache;
  storage: CacheStorage;
  readThrough: ReadThrough;
}

/** The caches that one app uses, for its `@Cache` routes and `@Cached` methods. */
export class CacheFeature implements Feature {
  readonly caching = new Map<PlannedRoute, Caching>();
  readonly #ownStatic = new StaticCache();
  readonly #ownMemory = new MemoryCache();
  readonly #provided: ProvidedCaches;
  readonly #wanted = new Set<BaseCache>();
  readonly #replaced = new Set<BaseCache>();
  readonly #open = new Map<BaseCache, OpenCache>();
  /** How many providers of each class name have been seen. */
  readonly #namesakes = new Map<string, number>();
  readonly #staticRoutes = new Map<PlannedRoute, CachedRoute>();
  readonly #stores: StaticStore[] = [];
  /** Set while the app runs. */
  #engine: Engine | undefined;

  constructor(private readonly host: FeatureHost) {
    this.#provided = new ProvidedCaches(host);
  }

  /** What can be injected in the app at this level: its `StaticCache`, and its default cache by each of its classes. */
  providers(level: Level): Provider[] {
    if (level !== this.host.table.root && !ownAppOption(level, 'cache')) return [];
    const cache = this.#defaultAt(level);
    // A test that overrides it must not connect to the real one.
    if (this.host.wiring.replaces(ResponseCache) && cache instanceof ResponseCache) this.#replaced.add(cache);
    else this.#want(cache);
    const classes = lineage(cache.constructor as Class).filter(
      (type) => type.prototype instanceof ResponseCache || type === ResponseCache,
    );
    // It has all of a ResponseCache's methods. A child app's leaves that token to its parent's default cache.
    if (cache instanceof StaticCache && level === this.host.table.root) classes.push(ResponseCache);
    return [
      { provide: StaticCache, useValue: this.#staticAt(level) },
      ...classes.map((provide) => ({ provide, useValue: cache })),
    ];
  }

  plan(routes: readonly PlannedRoute[]): void {
    this.#provided.plan();
    for (const route of routes) {
      const choice = cacheChoiceOf(route);
      if (!choice) continue;
      const named = typeof choice.cache === 'function' ? this.#staticAt(route.level) : choice.cache;
      const policy = policyAt(choice.policy, route.level);
      const isProvided = !named && this.#provided.covers(route.level);
      const cache = isProvided ? this.#ownMemory : this.#want(named ?? this.#defaultAt(route.level));
      this.caching.set(route, { cache, policy, isProvided });
    }
  }

  /** Tells the instances of a service that has `@Cached` methods which caches to use. */
  planService(service: Service, level: Level): void {
    const { type, name } = service.definition;
    const members = type ? cachedMethods.members(type) : [];
    if (type && members.length === 0) return;
    for (const member of members)
      for (const { cache } of cachedMethods.inherited(type!, member)) if (cache) this.#want(cache);
    const refuseIfPerRequest = (member: string | undefined): void => {
      if (member === undefined || !service.perRequest) return;
      const problem = `${name}.${member} has @Cached, but ${name} lives for one request, so one caller's result could reach another.`;
      throw misconfigured(
        'FW_SCOPE_LEAK',
        `${problem}\nMove the method to a singleton, and pass it what the result depends on.`,
      );
    };
    refuseIfPerRequest(members[0]);

    const ordinal = this.#namesakes.get(name) ?? 0;
    this.#namesakes.set(name, ordinal + 1);
    const methodCache: MethodCache = {
      id: `${name} ${ordinal}`,
      use: (cache) => this.#use(cache ?? this.#defaultAt(level)),
      warn: (message) => this.host.log().warn(message),
    };
    service.onBuilt.push((value) => {
      // A cache that is only injected, to be invalidated, is kept connected too.
      if (value instanceof BaseCache && !service.perRequest && !this.#replaced.has(value)) this.#use(value);
      // What a factory makes is known only now.
      const member =
        typeof value?.constructor === 'function' ? cachedMethods.members(value.constructor as Class)[0] : undefined;
      refuseIfPerRequest(member);
      if (member !== undefined) methodCaches.set(value!, methodCache);
    });
  }

  /** Connects to all at once. One that cannot be reached does not stop the start. */
  async start(engine: Engine): Promise<void> {
    this.#engine = engine;
    await Promise.all([...this.#wanted].map((cache) => this.#use(cache).storage.ready));
  }

  async built(): Promise<void> {
    for (const warning of this.#provided.warnings()) this.host.log().warn(warning);
    for (const [{ level }, caching] of this.caching) if (caching.isProvided) caching.cache = this.#defaultAt(level);
    await Promise.all(this.#provided.all().map((cache) => this.#use(cache).storage.ready));
  }

  mountRoute(route: PlannedRoute, runtime: RouteRuntime, scope: RouteScope): boolean {
    const caching = this.caching.get(route);
    if (!caching) return false;
    const { stack } = runtime;
    const endpoint = route.compileEndpoint!(stack.levelHeaders);
    const { storage } = this.#use(caching.cache);
    const { CachedRoute } = loadCachedRoute();
    const cached = new CachedRoute({ ...caching, route: route.info, inputs: route.inputs, stack, endpoint, storage });
    if (caching.cache instanceof StaticCache) this.#staticRoutes.set(route, cached);
    loadMount().mountCached(cached, runtime, scope, route.level);
    return true;
  }

  ready(): void {
    const routes: string[] = [];
    const cures = new Set<string>();
    for (const [{ info }, { obstacles }] of this.#staticRoutes) {
      const names = new Set(obstacles.map(({ name }) => name));
      if (names.size > 0) routes.push(`GET ${info.path} (${[...names].join(', ')})`);
      for (const cure of obstacles.flatMap((obstacle) => obstacle.cures)) cures.add(cure);
    }
    if (routes.length === 0) return;
    const problem = `Static routes that are answered only after their guards have run: ${routes.join('; ')}.`;
    this.host.log().info([problem, ...cures].join(' '));
  }

  startNote(): string | undefined {
    const isChosen = ownAppOption(this.host.table.root, 'engine') === 'node';
    if (this.#staticRoutes.size === 0 || this.#engine?.name === 'native' || isChosen) return undefined;
    return `static hits run JavaScript, since only the native engine answers from C (${CURES.engine})`;
  }

  get directHits(): number {
    return this.#stores.reduce((total, store) => total + store.stats().directHits, 0);
  }

  get nativeHits(): number {
    return this.#stores.reduce((total, store) => total + store.stats().nativeHits, 0);
  }

  stats(): CacheStats {
    const all = [...this.#open.keys()].map((cache) => cache.stats());
    const sum = (name: keyof CacheStats): number => all.reduce((total, stats) => total + stats[name], 0);
    return { hits: sum('hits'), misses: sum('misses'), errors: sum('errors') };
  }

  async stop(): Promise<void> {
    this.#engine = undefined;
    await Promise.all([...this.#open.values()].map(({ storage }) => storage.close()));
  }

  #use(cache: BaseCache): OpenCache {
    if (this.#open.has(cache)) return this.#open.get(cache)!;
    const engine = this.#engine;
    const problem = 'A @Cached method was called after its app had closed.';
    if (!engine) throw misconfigured('FW_APP_STATE', `${problem}\nCall it while the app runs.`);
    const createStore = (maxBytes: number): StaticStore => {
      this.#stores.push(engine.createStore(maxBytes));
      return this.#stores.at(-1)!;
    };
    const storage = cache.open({ log: this.host.log(), createStore });
    const open = { cache, storage, readThrough: new ReadThrough(cache, storage) };
    this.#open.set(cache, open);
    return open;
  }

  #defaultAt(level: Level): BaseCache {
    return this.#provided.at(level) ?? appOption(level, 'cache') ?? this.#ownMemory;
  }

  #staticAt(level: Level): StaticCache {
    const cache = appOption(level, 'cache');
    return cache instanceof StaticCache ? cache : this.#ownStatic;
  }

  #want(cache: BaseCache): BaseCache {
    this.#wanted.add(cache);
    return cache;
  }
}
