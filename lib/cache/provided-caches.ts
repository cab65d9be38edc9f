import type { Service } from '../injection/service';
import { ownAppOption } from '../pipeline/app-options';
import type { FeatureHost } from '../pipeline/feature';
import type { Level } from '../routing/level';
import { BaseCache } from './base-cache';
import { ResponseCache } from './storage/response-cache';
import { StaticCache } from './static/static-cache';

function listsCache({ options }: Level): boolean {
  return (options.providers ?? []).some((provider) => 'provide' in provider && provider.provide === ResponseCache);
}

function cacheOf(service: Service | undefined): BaseCache | undefined {
  const value = service?.built?.value;
  return value instanceof BaseCache ? value : undefined;
}

/** The default caches that come from a `ResponseCache` provider, or from a test's override of that. */
export class ProvidedCaches {
  readonly #services = new Map<Level, Service>();

  constructor(private readonly host: FeatureHost) {}

  plan(): void {
    const { table, wiring } = this.host;
    const dependency = { token: ResponseCache, optional: false, place: 'the default cache' };
    for (const level of table.levels) {
      const option = ownAppOption(level, 'cache');
      const hasDefault = level === table.root || option !== undefined;
      const isReplaced = hasDefault && wiring.replaces(ResponseCache) && !(option instanceof StaticCache);
      if (isReplaced || (!option && listsCache(level))) this.#services.set(level, wiring.service(dependency, level));
    }
  }

  /** Whether a provider is nearer to the level than any `cache` option. */
  covers(level: Level): boolean {
    return this.#serviceAt(level) !== undefined;
  }

  /** Undefined until the singletons are built, and where the provider gives a stand-in that is no cache. */
  at(level: Level): BaseCache | undefined {
    return cacheOf(this.#serviceAt(level));
  }

  all(): BaseCache[] {
    return [...this.#services.values()].flatMap((service) => cacheOf(service) ?? []);
  }

  /** One for each provider that routes do not use. Call it once the singletons are built. */
  warnings(): string[] {
    const { table, wiring } = this.host;
    if (wiring.replaces(ResponseCache)) return [];
    return [...table.levels].filter(listsCache).flatMap((level) => {
      const option = ownAppOption(level, 'cache');
      const provided = cacheOf(wiring.service({ token: ResponseCache, optional: false, place: level.label }, level));
      if (provided && (!option || option === provided)) return [];
      const reason = option ? 'its cache option comes first' : 'it is not a singleton that is a cache';
      return `@Cache() does not use the ResponseCache provider of ${level.label}, since ${reason}.`;
    });
  }

  #serviceAt({ chain }: Level): Service | undefined {
    const nearest = chain.findLast((level) => this.#services.has(level) || ownAppOption(level, 'cache'));
    return nearest && this.#services.get(nearest);
  }
}
