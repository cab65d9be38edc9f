import cluster from 'node:cluster';
import type { EngineName } from '../engine/engine';
import { messageOf, misconfigured } from '../errors';
import type { PathParams } from '../http/route-info';
import { type Provider, type Token, tokenName } from '../injection/provider';
import { ApiDocs, type GuardsOf } from '../openapi/api-docs';
import type { OpenApiDocument } from '../openapi/options';
import { RouteNames } from '../routing/route-names';
import { flatten } from '../routing/route-table';
import { byDeadline, ignore, Shutdown, type Logger } from '../support';
import { type Address, type Binding, type ListenOptions, readListenOptions } from './address';
import { BaseApp } from './base-app';
import { Server } from './fastify/server';
import { type AppStats, Lifecycle } from './lifecycle';
import { makePlan, type Plan } from './plan';
import { drainOnSignal } from './process/signals';
import { primaryChannel, WorkerPool } from './process/workers';
import { stackPartsOf } from './stack-parts';

/** After a signal, how long connections that look idle are given to deliver a request that is on its way. */
const SIGNAL_GRACE_MS = 250;
/** What a worker may take, beyond `closeTimeoutMs`, for its hooks and services to stop. */
const WORKER_ALLOWANCE_MS = 10_000;

/** An app from `listen` until it has closed. */
interface ListenState {
  /** Undefined in the primary process of workers. */
  lifecycle: Lifecycle | undefined;
  /** Resolves when starting has ended, well or not. */
  started: Promise<unknown>;
  stop(graceMs: number): Promise<void>;
  stopped?: Promise<void>;
  isWorker?: boolean;
  releaseSignals?(): void;
}

/**
 * An application.
 *
 * @example
 * const app = new App({ routes: [Health, Include('/v1', { routes: [TaskController] })] });
 * const { url } = await app.listen({ port: 3000 });
 */
export class App extends BaseApp {
  /** That of the current or last run; before the first, the one that it will use. */
  #server: Server | undefined;
  #lastLifecycle: Lifecycle | undefined;
  #listening: ListenState | undefined;
  readonly #provided = [{ provide: App, useValue: this }];

  /** Which engine serves, or would. */
  get engine(): EngineName {
    return this.#ensureServer().engine.name;
  }

  get log(): Logger {
    return this.#ensureServer().fastify.log;
  }

  /** Checks the wiring, starts the services and opens the port. After `close()`, it may be called again. */
  listen(options: ListenOptions = {}): Promise<Address> {
    return this.start(options, []);
  }

  /** @internal */
  async start(options: ListenOptions, replacements: readonly Provider[]): Promise<Address> {
    if (this.#listening)
      throw misconfigured('FW_APP_STATE', 'listen() was called on an app that is running.\nAwait close() first.');
    const { binding, workers, signals } = readListenOptions(options);
    const primary = workers === undefined ? undefined : primaryChannel();
    const [listening, started] =
      workers !== undefined && cluster.isPrimary
        ? this.#startWorkers(workers, binding)
        : this.#startHere(primary ? this.#workerBinding(binding, primary.port) : binding, replacements);
    this.#listening = listening;
    if (signals || primary) listening.releaseSignals = drainOnSignal(() => this.#drain());
    primary?.onClose(() => void this.#drain().then((wentWell) => process.exit(wentWell ? 0 : 1)));

    try {
      const address = await started;
      for (const hook of listening.lifecycle?.hooks('afterServerStart') ?? []) await hook();
      listening.isWorker = primary !== undefined;
      primary?.tell({ flintwork: 'listening', address });
      return address;
    } catch (error) {
      primary?.tell({ flintwork: 'failed', reason: messageOf(error) });
      await this.close().catch((failure: unknown) =>
        this.log.error({ err: failure }, 'Closing after a failed start failed too'),
      );
      throw error;
    }
  }

  /** Stops accepting, lets running requests finish until `limits.closeTimeoutMs`, and stops the services. */
  close(): Promise<void> {
    const isWorker = this.#listening?.isWorker;
    // A worker has nothing else to do, and only its exit gets it replaced.
    return this.#close(0).finally(() => isWorker && setImmediate(() => process.exit()));
  }

  /** What this process has served since the app last started. Static hits are in it, although they reach no log. */
  stats(): AppStats {
    return (this.#lastLifecycle ?? new Lifecycle(this, this.#ensureServer())).stats();
  }

  /**
   * The path of a named route. Values that the path has no place for become its query.
   *
   * @example
   * app.pathFor('v1:show', { id: 7, full: true }); // '/v1/tasks/7?full=true'
   */
  pathFor(name: string, params?: PathParams): string {
    return (this.#plan?.names ?? new RouteNames(flatten(this, new Map()))).pathFor(name, params);
  }

  /** The OpenAPI document. Making it builds no service and opens no connection. */
  async openapi(): Promise<OpenApiDocument> {
    const plan = await this.inspect();
    const guardsOf: GuardsOf = ({ info, level }) => {
      const { middleware, permissions } = stackPartsOf(info, level, plan.wiring);
      return [...middleware, ...permissions].map(({ sample }) => sample);
    };
    return new ApiDocs(plan, plan.table.root, guardsOf).build();
  }

  /** @internal The running app's plan, or else one that is made for looking at. */
  async inspect(): Promise<Plan> {
    return (
      this.#plan ??
      makePlan(this, { provided: this.#provided, replacements: [], shutdown: new Shutdown(), log: () => this.log })
    );
  }

  /** A singleton of the running app, as its top level sees it. */
  resolve<T>(token: Token<T>): T {
    const plan = this.#plan;
    const built = plan?.wiring.service({ token, optional: false, place: 'app.resolve' }, plan.table.root).built;
    if (built) return built.value as T;
    const cure = 'Call it after listen(), for a singleton that something injects or that the app lists in providers.';
    throw misconfigured('FW_APP_STATE', `app.resolve found no running ${tokenName(token)}.\n${cure}`);
  }

  get #plan(): Plan | undefined {
    return this.#listening?.lifecycle?.plan;
  }

  #ensureServer(): Server {
    return (this.#server ??= new Server(this.options));
  }

  #startHere(binding: Binding, replacements: readonly Provider[]): [ListenState, Promise<Address>] {
    if (this.#lastLifecycle) this.#server = undefined;
    const lifecycle = (this.#lastLifecycle = new Lifecycle(this, this.#ensureServer()));
    const started = lifecycle.start(binding, this.#provided, replacements);
    return [{ lifecycle, started: started.catch(ignore), stop: (graceMs) => lifecycle.stop(graceMs) }, started];
  }

  #startWorkers(count: number, binding: Binding): [ListenState, Promise<Address>] {
    const { closeTimeoutMs } = this.#ensureServer().limits;
    const pool = new WorkerPool(this.log);
    // A wiring mistake is told once, and as itself, rather than by every worker.
    const started = this.inspect().then(() => pool.start(count, binding));
    return [
      {
        lifecycle: undefined,
        started: started.catch(ignore),
        stop: () => pool.stop(closeTimeoutMs + WORKER_ALLOWANCE_MS),
      },
      started,
    ];
  }

  /** Only Linux spreads a shared port's connections over its listeners. Elsewhere the primary hands them out. */
  #workerBinding(binding: Binding, port: number): Binding {
    return { ...binding, port, ...(this.engine === 'native' && process.platform === 'linux' && { reusePort: true }) };
  }

  async #close(graceMs: number): Promise<void> {
    const listening = this.#listening;
    if (!listening) return;
    const forget = (): void => {
      listening.releaseSignals?.();
      this.#listening = undefined;
    };
    await (listening.stopped ??= listening.started.then(() => listening.stop(graceMs)).finally(forget));
  }

  /** Tells whether it went well. */
  async #drain(): Promise<boolean> {
    try {
      const closed = this.#close(SIGNAL_GRACE_MS);
      closed.catch(ignore);
      // A start that hangs must not make the process deaf to its supervisor.
      await byDeadline(this.#ensureServer().limits.closeTimeoutMs, this.#listening?.started);
      await closed;
      return true;
    } catch (error) {
      this.log.error({ err: error }, 'Closing failed');
      return false;
    }
  }
}
