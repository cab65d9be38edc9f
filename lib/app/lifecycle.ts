import type { AddressInfo } from 'node:net';
import type { RunningApp } from '../http/context';
import { Singletons } from '../injection/singletons';
import { ownAppOption } from '../pipeline/app-options';
import type { Level } from '../routing/level';
import type { RouteGroup } from '../routing/route-group';
import { onFirstUse, Shutdown } from '../support';
import { type Address, type Binding, describeAddress } from './address';
import { noteOnMissing } from './environment';
import { Mounter } from './fastify/mounter';
import type { Server } from './fastify/server';
import type { MemoryServer } from './memory-server';
import { makePlan, type Plan, type PlanOptions } from './plan';
import { RouteRuntimes } from './route-runtimes';
import { unusedExclusions } from './unused-exclusions';

const loadMemoryServer = onFirstUse(() => require('./memory-server') as typeof import('./memory-server'));

type ServerEvent = 'beforeServerStart' | 'afterServerStart' | 'beforeServerStop' | 'afterServerStop';
type Step = () => unknown;

/** Starts an app once in this process, and stops it. */
export class Lifecycle {
  plan: Plan | undefined;
  /** Whether `init` has finished. */
  isStarted = false;
  readonly #app: RouteGroup & RunningApp;
  readonly #server: Server;
  readonly #shutdown = new Shutdown();
  readonly #singletons = new Singletons();
  /** Each app once, however often it is mounted, with its level. Parents come first. */
  readonly #apps = new Map<RouteGroup, Level>();
  #hooksStarted = false;
  #memoryServer: MemoryServer | undefined;

  constructor(app: RouteGroup & RunningApp, server: Server) {
    this.#app = app;
    this.#server = server;
  }

  /** Starts all that needs no port. After a failure here or in `listen`, call `stop`. */
  async init(providers: Pick<PlanOptions, 'provided' | 'replacements'>): Promise<void> {
    const { fastify, engine } = this.#server;
    const plan = await makePlan(this.#app, { ...providers, shutdown: this.#shutdown, log: () => fastify.log });
    this.plan = plan;
    for (const level of plan.table.groups) if (level.app) this.#apps.set(level.app as RouteGroup, level);
    for (const app of this.#apps.keys()) app.countServers(1);
    for (const level of this.#apps.values()) {
      const note = noteOnMissing(ownAppOption(level, 'envFile'));
      if (note) fastify.log.info(note);
    }

    for (const feature of plan.features) await feature.start?.(engine);
    for (const service of plan.graph.singletons()) await this.#singletons.build(service);
    for (const feature of plan.features) await feature.built?.();
    const runtimes = new RouteRuntimes(plan, this.#app);
    await new Mounter(this.#server, plan, runtimes).mount();
    for (const warning of unusedExclusions(runtimes.levels, plan.wiring)) fastify.log.warn(warning);
    for (const feature of plan.features) feature.ready?.();
    await this.#singletons.start();
    plan.wiring.confirmRoutesLeftOut();
    this.isStarted = true;
  }

  /** The way in for requests that come without a port. Call it once `init` has finished. */
  inMemory(): MemoryServer {
    this.#memoryServer ??= new (loadMemoryServer().MemoryServer)(this.#server, this.plan!.table);
    return this.#memoryServer;
  }

  /** Call it once `init` has finished. */
  async listen(binding: Binding): Promise<Address> {
    const { fastify, engine } = this.#server;
    const plan = this.plan!;
    this.#hooksStarted = true;
    for (const hook of this.hooks('beforeServerStart')) await hook();
    await fastify.listen({ ...binding });
    const isSecure = ownAppOption(plan.table.root, 'https') !== undefined;
    const address = describeAddress(fastify.server.address() as AddressInfo, isSecure);
    const notes = plan.features.flatMap((feature) => feature.startNote?.(address.url) ?? []);
    fastify.log.info([`Listening at ${address.url} on the ${engine.name} engine`, ...notes].join('; '));
    for (const feature of plan.features) feature.listening?.();
    return address;
  }

  /** Parents' first when starting, and children's first when stopping. */
  hooks(event: ServerEvent): Step[] {
    if (!this.#hooksStarted) return [];
    const levels = [...this.#apps.values()];
    if (event.endsWith('Stop')) levels.reverse();
    const hooks = levels.flatMap((level) => ownAppOption(level, 'hooks')![event]);
    return hooks.map((hook) => () => hook(this.#app as never));
  }

  /** Takes every step, whichever fail, and then throws their errors. */
  async stop(graceMs: number): Promise<void> {
    this.#shutdown.isAnnounced = true;
    const errors: unknown[] = [];
    const take = async (steps: readonly Step[]): Promise<void> => {
      for (const step of steps) {
        try {
          await step();
        } catch (error) {
          errors.push(error);
        }
      }
    };
    const featureStops = (this.plan?.features ?? []).map((feature) => () => feature.stop?.());
    await take(this.hooks('beforeServerStop'));
    await take([() => this.#drain(graceMs), ...this.#singletons.stops(), ...featureStops]);
    await take(this.hooks('afterServerStop'));
    for (const app of this.#apps.keys()) app.countServers(-1);
    if (errors.length === 1) throw errors[0];
    if (errors.length > 1) throw new AggregateError(errors, 'Several steps of closing failed.');
  }

  async #drain(graceMs: number): Promise<void> {
    const { fastify, engine, limits } = this.#server;
    const deadline = performance.now() + limits.closeTimeoutMs;
    // Plugins' `onClose` hooks wait for requests, and Fastify knows only of those on the port.
    const closeFastify = (): PromiseLike<unknown> => fastify.close();
    const closed = Promise.allSettled([
      engine.close(graceMs),
      this.#memoryServer?.close().then(closeFastify) ?? closeFastify(),
    ]);
    this.#shutdown.beginClosing();
    const failure = (await closed).find((outcome) => outcome.status === 'rejected');
    const unfinished = await this.#shutdown.drain(deadline);
    if (unfinished > 0)
      fastify.log.warn(`Background tasks or jobs were still running at closeTimeoutMs: ${unfinished} of them.`);
    if (failure) throw failure.reason;
  }
}
