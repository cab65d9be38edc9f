import { appOption } from '../app/levels';
import { misconfigured } from '../errors';
import type { Provider } from '../injection/provider';
import type { Service } from '../injection/service';
import type { Level } from '../routing/level';
import { type Class, lineage } from '../support';
import { MemoryCache } from './backends/memory-cache';
import { BaseCache, type CacheHost, type CacheStats, type CacheStorage } from './base-cache';
import { cachedMethods, type MethodCache, methodCaches } from './cached-method';
import type { CacheChoice } from './decorator';
import { ReadThrough } from './read-through';
import { ResponseCache } from './response-cache';
import { StaticCache } from './static-cache';

/** The caches that one running app uses. */
export class Caches {
  readonly #ownStatic = new StaticCache();
  readonly #ownMemory = new MemoryCache();
  readonly #wanted = new Set<BaseCache>();
  readonly #open = new Map<BaseCache, { cache: BaseCache; storage: CacheStorage; readThrough: ReadThrough }>();
  /** How many providers of each class name have been seen. */
  readonly #namesakes = new Map<string, number>();
  #host: CacheHost | undefined;

  /** What can be injected in the app at this level: its `StaticCache`, and its default cache by each of its classes. */
  providers(level: Level): Provider[] {
    const cache = this.#want(this.#defaultAt(level));
    const classes = lineage(cache.constructor as Class).filter(
      (type) => type.prototype instanceof ResponseCache || type === ResponseCache,
    );
    return [
      { provide: StaticCache, useValue: this.#staticAt(level) },
      ...classes.map((provide) => ({ provide, useValue: cache })),
    ];
  }

  choose({ cache }: CacheChoice, level: Level): BaseCache {
    return this.#want(typeof cache === 'function' ? this.#staticAt(level) : (cache ?? this.#defaultAt(level)));
  }

  /** Gives the instances of a service their home, if it has `@Cached` methods. `level` is the nearest app's. */
  adopt(service: Service, level: Level): void {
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
      warn: (message) => this.#host?.log.warn(message),
    };
    service.onBuilt.push((value) => {
      // A cache that is only injected, to be invalidated, is kept connected too.
      if (value instanceof BaseCache && !service.perRequest) this.#use(value);
      // What a factory makes is known only now.
      const member =
        typeof value?.constructor === 'function' ? cachedMethods.members(value.constructor as Class)[0] : undefined;
      refuseIfPerRequest(member);
      if (member !== undefined) methodCaches.set(value!, methodCache);
    });
  }

  /** Connects to all at once. One that cannot be reached does not stop the start. */
  async open(host: CacheHost): Promise<void> {
    this.#host = host;
    await Promise.all([...this.#wanted].map((cache) => this.#use(cache).storage.ready));
  }

  stats(): CacheStats {
    const all = [...this.#open.keys()].map((cache) => cache.stats());
    const sum = (name: keyof CacheStats): number => all.reduce((total, stats) => total + stats[name], 0);
    return { hits: sum('hits'), misses: sum('misses'), errors: sum('errors') };
  }

  storageOf(cache: BaseCache): CacheStorage {
    return this.#use(cache).storage;
  }

  async close(): Promise<void> {
    this.#host = undefined;
    await Promise.all([...this.#open.values()].map(({ storage }) => storage.close()));
  }

  #use(cache: BaseCache): { cache: BaseCache; storage: CacheStorage; readThrough: ReadThrough } {
    if (!this.#open.has(cache)) {
      if (!this.#host)
        throw misconfigured(
          'FW_APP_STATE',
          'A @Cached method was called after its app had closed.\nCall it while the app runs.',
        );
      const storage = cache.open(this.#host);
      this.#open.set(cache, { cache, storage, readThrough: new ReadThrough(cache, storage) });
    }
    return this.#open.get(cache)!;
  }

  #defaultAt(level: Level): BaseCache {
    return appOption(level, 'cache') ?? this.#ownMemory;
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
