import type { AddressInfo } from 'node:net';
import type { CacheStats } from '../cache/base-cache';
import { StaticCache } from '../cache/static-cache';
import type { StaticStore } from '../engine/static-store';
import { misconfigured } from '../errors';
import type { Provider } from '../injection/provider';
import { Singletons } from '../injection/singletons';
import { Shutdown } from '../support';
import { type Address, type Binding, describeAddress } from './address';
import type { App } from './app';
import { Mounter } from './fastify/mounter';
import type { Server } from './fastify/server';
import { Unmatched } from './fastify/unmatched';
import { makePlan, type Plan } from './plan';
import { RouteRuntimes } from './route-runtimes';

export interface AppStats {
  /** Every request, direct hits included. */
  requests: number;
  /** Those that the engine answered from a `StaticCache` by itself. */
  directHits: number;
  /** The sum of the `stats()` of the app's caches. */
  cache: CacheStats;
}

type ServerEvent = 'beforeServerStart' | 'afterServerStart' | 'beforeServerStop' | 'afterServerStop';
type Step = () => unknown;

/** One life of an app, from reading its routes to closing. */
export class Lifecycle {
  readonly server: Server;
  plan: Plan | undefined;
  readonly #app: App;
  readonly #shutdown = new Shutdown();
  readonly #singletons = new Singletons();
  readonly #stores: StaticStore[] = [];
  #unfreezers: Step[] = [];
  #hooksStarted = false;

  constructor(app: App, server: Server) {
    this.#app = app;
    this.server = server;
  }

  /** After a failure, call `stop`. */
  async start(binding: Binding, provided: readonly Provider[], replacements: readonly Provider[]): Promise<Address> {
    const { fastify, engine } = this.server;
    const plan = (this.plan = await makePlan(this.#app, {
      provided,
      replacements,
      shutdown: this.#shutdown,
      log: () => fastify.log,
    }));
    plan.classChecks.reportTo(fastify.log);
    this.#unfreezers = plan.apps.map((app) => app.freeze());
    await plan.caches.open({ log: fastify.log, createStore: (maxBytes) => this.#createStore(maxBytes) });
    for (const service of plan.graph.singletons()) await this.#singletons.build(service);
    const docsPath = await this.#mount(plan);
    await this.#singletons.start();
    plan.wiring.confirmRoutesLeftOut();

    this.#hooksStarted = true;
    for (const hook of this.hooks('beforeServerStart')) await hook();
    await fastify.listen({ ...binding });
    const address = describeAddress(fastify.server.address() as AddressInfo, this.#app.options.https !== undefined);
    const docs = docsPath === undefined ? '' : `; API docs at ${address.url}${docsPath}`;
    fastify.log.info(`Listening at ${address.url} on the ${engine.name} engine${docs}`);
    return address;
  }

  /** Parents' first on the way up, and children's first on the way down. */
  hooks(event: ServerEvent): Step[] {
    const apps = this.#hooksStarted ? [...this.plan!.apps] : [];
    if (event.endsWith('Stop')) apps.reverse();
    return apps.flatMap((app) => app.hooksFor(event).map((hook) => () => hook(this.#app)));
  }

  /** Takes every step, whichever fail, and then throws their errors. */
  async stop(graceMs: number): Promise<void> {
    const errors: unknown[] = [];
    const take = async (steps: readonly Step[]): Promise<void> => {
      for (const step of steps)
        await Promise.resolve()
          .then(step)
          .catch((error: unknown) => errors.push(error));
    };
    await take(this.hooks('beforeServerStop'));
    await take([() => this.#drain(graceMs), ...this.#singletons.stops(), () => this.plan?.caches.close()]);
    await take([...this.hooks('afterServerStop'), ...this.#unfreezers]);
    if (errors.length > 0)
      throw errors.length === 1 ? errors[0] : new AggregateError(errors, 'Several steps of closing failed.');
  }

  stats(): AppStats {
    const directHits = this.#stores.reduce((total, store) => total + store.stats().directHits, 0);
    const cache = this.plan?.caches.stats() ?? { hits: 0, misses: 0, errors: 0 };
    return { requests: this.server.requests + directHits, directHits, cache };
  }

  #createStore(maxBytes: number): StaticStore {
    const store = this.server.engine.createStore(maxBytes);
    this.#stores.push(store);
    return store;
  }

  /** Gives the path of the docs page, if there is one. */
  async #mount(plan: Plan): Promise<string | undefined> {
    const { fastify } = this.server;
    const runtimes = new RouteRuntimes(plan, this.#app, this.#shutdown);
    const unmatched = new Unmatched(fastify, plan.table.groups, runtimes);
    const mounter = new Mounter(fastify, plan, runtimes, unmatched);
    this.server.onRouterError = unmatched.handleError;
    await mounter.mount().catch((error: Error & { code?: string }) => {
      if (error?.code !== 'FST_ERR_DUPLICATED_ROUTE') throw error;
      throw misconfigured(
        'FW_DUPLICATE_ROUTE',
        `${error.message}: a plugin has that route too.\nGive one of them another path.`,
        error,
      );
    });

    const guarded = [...mounter.cached]
      .filter(([{ caching }, { guards }]) => caching!.cache instanceof StaticCache && guards.length > 0)
      .map(([{ info }, { guards }]) => `GET ${info.path} (${[...new Set(guards)].join(', ')})`);
    if (guarded.length > 0)
      fastify.log.info(`Static routes that are answered only after their guards have run: ${guarded.join('; ')}`);
    return mounter.docs[0]?.swaggerPath;
  }

  async #drain(graceMs: number): Promise<void> {
    const { fastify, engine, limits } = this.server;
    const deadline = performance.now() + limits.closeTimeoutMs;
    const closed = Promise.allSettled([engine.close(graceMs), fastify.close()]);
    this.#shutdown.beginClosing();
    const failure = (await closed).find((outcome) => outcome.status === 'rejected');
    const unfinished = await this.#shutdown.drain(deadline);
    if (unfinished > 0)
      fastify.log.warn(`The background tasks of ${unfinished} requests were still running at closeTimeoutMs.`);
    if (failure) throw failure.reason;
  }
}
