import type { AddressInfo } from 'node:net';
import { StaticCache } from '../cache/static-cache';
import { misconfigured } from '../http/exceptions';
import { Lifetime } from '../http/lifetime';
import type { Provider } from '../injection/provider';
import { Singletons } from '../injection/singletons';
import { type Address, describeAddress, type readListenOptions } from './address';
import type { App } from './app';
import { Mounting } from './mounting';
import { makePlan, type Plan } from './plan';
import type { Server } from './server';
import { Surrounder } from './surroundings';
import { Unmatched } from './unmatched';

type ServerEvent = 'beforeServerStart' | 'afterServerStart' | 'beforeServerStop' | 'afterServerStop';
type Step = () => unknown;

/** One life of an app, from reading its routes to closing. */
export class Run {
  readonly server: Server;
  plan: Plan | undefined;
  readonly #app: App;
  readonly #lifetime = new Lifetime();
  readonly #singletons = new Singletons();
  #thaws: Step[] = [];
  #hooksStarted = false;

  constructor(app: App, server: Server) {
    this.#app = app;
    this.server = server;
  }

  /** After a failure, call `stop`. */
  async start(
    options: ReturnType<typeof readListenOptions>,
    provided: readonly Provider[],
    replacements: readonly Provider[],
  ): Promise<Address> {
    const { fastify, engine } = this.server;
    const plan = (this.plan = await makePlan(this.#app, {
      provided,
      replacements,
      lifetime: this.#lifetime,
      log: () => fastify.log,
    }));
    this.#thaws = plan.apps.map((app) => app.freeze());
    await plan.caches.open({ log: fastify.log, createStore: (maxBytes) => engine.createStore(maxBytes) });
    for (const service of plan.graph.singletons()) await this.#singletons.build(service);
    await this.#mount(plan);
    await this.#singletons.start();

    this.#hooksStarted = true;
    for (const hook of this.hooks('beforeServerStart')) await hook();
    await fastify.listen({
      ...options,
      listenTextResolver: () => `Listening at ${this.#address().url} on the ${engine.name} engine`,
    });
    return this.#address();
  }

  /** Parents' first on the way up, and children's first on the way down. */
  hooks(event: ServerEvent): Step[] {
    const apps = this.#hooksStarted ? [...this.plan!.apps] : [];
    if (event.endsWith('Stop')) apps.reverse();
    return apps.flatMap((app) => app.hooksFor(event).map((hook) => () => hook(this.#app)));
  }

  /** Takes every step, whichever fail, and then throws their errors. */
  async stop(): Promise<void> {
    const errors: unknown[] = [];
    const take = async (steps: readonly Step[]): Promise<void> => {
      for (const step of steps)
        await Promise.resolve()
          .then(step)
          .catch((error: unknown) => errors.push(error));
    };
    await take(this.hooks('beforeServerStop'));
    await take([() => this.#drain(), ...this.#singletons.stops(), () => this.plan?.caches.close()]);
    await take([...this.hooks('afterServerStop'), ...this.#thaws]);
    if (errors.length > 0)
      throw errors.length === 1 ? errors[0] : new AggregateError(errors, 'Several steps of closing failed.');
  }

  #address(): Address {
    return describeAddress(this.server.fastify.server.address() as AddressInfo, this.#app.options.https !== undefined);
  }

  async #mount(plan: Plan): Promise<void> {
    const { fastify } = this.server;
    const surrounder = new Surrounder(plan, this.#app, this.#lifetime);
    const unmatched = new Unmatched(fastify, plan.table.groups, surrounder);
    const mounting = new Mounting(fastify, plan, surrounder, unmatched);
    this.server.onRouterError = unmatched.handleError;
    await mounting.mount().catch((error: Error & { code?: string }) => {
      if (error?.code !== 'FST_ERR_DUPLICATED_ROUTE') throw error;
      throw misconfigured(
        'FW_DUPLICATE_ROUTE',
        `${error.message}: a plugin has that route too.\nGive one of them another path.`,
        error,
      );
    });

    const guarded = [...mounting.cached]
      .filter(([{ caching }, { guards }]) => caching!.cache instanceof StaticCache && guards.length > 0)
      .map(([{ info }, { guards }]) => `GET ${info.path} (${[...new Set(guards)].join(', ')})`);
    if (guarded.length > 0)
      fastify.log.info(`Static routes that are answered only after their guards have run: ${guarded.join('; ')}`);
  }

  async #drain(): Promise<void> {
    const { fastify, engine, limits } = this.server;
    const deadline = performance.now() + limits.closeTimeoutMs;
    const closed = Promise.allSettled([engine.close(), fastify.close()]);
    this.#lifetime.beginClosing();
    const failure = (await closed).find((outcome) => outcome.status === 'rejected');
    const unfinished = await this.#lifetime.drain(deadline);
    if (unfinished > 0)
      fastify.log.warn(`The background tasks of ${unfinished} requests were still running at closeTimeoutMs.`);
    if (failure) throw failure.reason;
  }
}
