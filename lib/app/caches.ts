import type { BaseCache, CacheHost, Shelf } from '../cache/base-cache';
import type { CacheChoice } from '../cache/decorator';
import { StaticCache } from '../cache/static-cache';
import type { Provider } from '../injection/provider';
import type { Level } from '../routing/level';
import { appOption } from './levels';

/** The caches that one running app uses. */
export class Caches {
  readonly #ownStatic = new StaticCache();
  readonly #shelves = new Map<BaseCache, Shelf | undefined>();

  /** What can be injected in the app at this level. */
  providers(level: Level): Provider[] {
    const cache = appOption(level, 'cache');
    if (cache) this.#use(cache);
    return [{ provide: StaticCache, useValue: this.#staticAt(level) }];
  }

  choose({ cache }: CacheChoice, level: Level): BaseCache {
    if (typeof cache === 'function') return this.#use(this.#staticAt(level));
    return this.#use(cache ?? appOption(level, 'cache') ?? this.#ownStatic);
  }

  async open(host: CacheHost): Promise<void> {
    for (const cache of this.#shelves.keys()) this.#shelves.set(cache, await cache.open(host));
  }

  shelfOf(cache: BaseCache): Shelf {
    return this.#shelves.get(cache)!;
  }

  async close(): Promise<void> {
    await Promise.all([...this.#shelves.values()].map((shelf) => shelf?.close()));
  }

  #staticAt(level: Level): StaticCache {
    const cache = appOption(level, 'cache');
    return cache instanceof StaticCache ? cache : this.#ownStatic;
  }

  #use(cache: BaseCache): BaseCache {
    if (!this.#shelves.has(cache)) this.#shelves.set(cache, undefined);
    return cache;
  }
}
