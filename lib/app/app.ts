import cluster from 'node:cluster';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { CacheStats } from '../cache/base-cache';
import { CacheFeature } from '../cache/feature';
import type { EngineName } from '../engine/engine';
import { blame, messageOf, misconfigured } from '../errors';
import type { PathParams } from '../http/route-info';
import { type Provider, type Token, tokenName } from '../injection/provider';
import { type Report, reportUnexpected } from '../observability/unexpected';
import { OpenApiFeature } from '../openapi/feature';
import type { OpenApiDocument } from '../openapi/options';
import { RouteNames } from '../routing/route-names';
import { flatten } from '../routing/route-table';
import { byDeadline, ignore, type Logger, onFirstUse, Shutdown } from '../support';
import { type Address, type Binding, type ListenOptions, readListenOptions } from './address';
import { BaseApp } from './base-app';
import { Server } from './fastify/server';
import { Lifecycle } from './lifecycle';
import type { MemoryServer } from './memory-server';
import { featureOf, makePlan, type Plan } from './plan';
import { drainOnSignal } from './process/signals';
import type { WorkerPool } from './process/workers';

const loadPortless = onFirstUse(() => require('./portless') as typeof import('./portless'));
const loadWorkers = onFirstUse(() => require('./process/workers') as typeof import('./process/workers'));

/** After a signal, how long connections that look idle are given to deliver a request that is on its way. */
const SIGNAL_GRACE_MS = 250;
/** What a worker may take, beyond `closeTimeoutMs`, for its hooks and services to stop. */
const WORKER_ALLOWANCE_MS = 10_000;

/** What `app.stats()` has counted in this process. */
export interface AppStats {
  /** Every request, direct hits included. */
  requests: number;
  /** Those that the engine answered from a `StaticCache` by itself. */
  directHits: number;
  /** The direct hits that the native engine's thread sent, without running any JavaScript. */
  nativeHits: number;
  /** The sum of the `stats()` of the app's caches. */
  cache: CacheStats;
}

/** An app from `init` or `listen` until it has closed. */
interface RunningState {
  /** Undefined in the primary process of workers, unless `init` was called there. */
  lifecycle?: Lifecycle;
  /** Only in the primary process of workers. */
  pool?: WorkerPool;
  /** Settles when all that has been asked for so far has started. */
  started: Promise<unknown>;
  stopped?: Promise<void>;
  isListening?: boolean;
  isWorker?: boolean;
  releaseSignals?(): void;
}

function alreadyRunning(call: string): Error {
  return misconfigured('FW_APP_STATE', `${call} was called on an app that is running.\nAwait close() first.`);
}

/**
 * Serves routes over HTTP, and starts and stops the services that they need.
 *
 * @example
 * const app = new App({ routes: [HomeController, Include('/v1', { routes: [TaskController] })] });
 * const { url } = await app.listen({ port: 3000 });
 */
export class App extends BaseApp {
  /** That of the current or last start; before the first, the one that it will use. */
  #server: Server | undefined;
  #lastLifecycle: Lifecycle | undefined;
  #running: RunningState | undefined;
  readonly #provided = [{ provide: App, useValue: this }];
  /** For the errors of the server itself. */
  readonly #report: Report = (...what) => {
    const hooks = this.levelOptions.hooks.unexpectedError.map((hook) => (error: unknown) => hook(error, undefined));
    reportUnexpected({ log: this.log, hooks }, ...what);
  };

  /**
   * Answers a Web `Request`, with no port. It starts the app on first use, and may be passed on by itself.
   * `caller.ip` is the client's address, which rate limits need. Any other second argument of a host's is ignored.
   *
   * @example
   * const response = await app.fetch(new Request('https://example.com/tasks'), { ip: '203.0.113.7' });
   */
  readonly fetch = (request: Request, caller?: { ip?: string | null } | object): Promise<Response> =>
    loadPortless().answerWebRequest(() => this.#openInMemory(), request, caller);

  /**
   * A Node request listener, for a server or a host that is not the app's own. It starts the app on first use.
   *
   * @example
   * export const handler = serverless(app.listener);
   */
  readonly listener = (request: IncomingMessage, response: ServerResponse): void => {
    const report = (err: unknown): void => this.#reportUnserved(err);
    void loadPortless().answerNodeRequest(() => this.#openInMemory(), request, response, report);
  };

  /** Which engine serves, or would. */
  get engine(): EngineName {
    return this.#ensureServer().engine.name;
  }

  /** The pino logger, for lines that belong to no request. Within a request, use `ctx.log`. */
  get log(): Logger {
    return this.#ensureServer().fastify.log;
  }

  /**
   * Checks the wiring and starts the services, with no port. `listen()` may follow.
   *
   * @example
   * await app.init();
   * await app.resolve(Invoices).sendReminders();
   * await app.close();
   */
  init(): Promise<this> {
    return this.startServices([]);
  }

  /** Checks the wiring, starts the services and opens the port. After `close()`, it may be called again. */
  listen(options: ListenOptions = {}): Promise<Address> {
    return this.start(options, []);
  }

  /** @internal */
  async startServices(replacements: readonly Provider[]): Promise<this> {
    if (this.#running?.stopped || this.#running?.pool) throw alreadyRunning('init()');
    this.#refuseLateReplacements(replacements);
    this.#running ??= this.#startHere(replacements);
    try {
      await this.#running.started;
      return this;
    } catch (error) {
      await this.#closeAfterFailure();
      throw blame(this, error);
    }
  }

  /** @internal */
  async start(options: ListenOptions, replacements: readonly Provider[]): Promise<Address> {
    if (this.#running?.stopped || this.#running?.isListening) throw alreadyRunning('listen()');
    this.#refuseLateReplacements(replacements);
    const { binding, workers, signals } = readListenOptions(options);
    const primary = workers === undefined ? undefined : loadWorkers().primaryChannel();
    const isPrimary = workers !== undefined && cluster.isPrimary;
    const ownBinding = primary ? this.#workerBinding(binding, primary.port) : binding;
    const running: RunningState =
      this.#running ?? (isPrimary ? { started: Promise.resolve() } : this.#startHere(replacements));
    const opened = isPrimary
      ? this.#startWorkers(running, workers, binding)
      : running.started.then(() => running.lifecycle!.listen(ownBinding));
    running.started = opened;
    running.isListening = true;
    this.#running = running;
    if (signals || primary) running.releaseSignals = drainOnSignal(() => this.#drain());
    primary?.onClose(() => this.#drain().then((wentWell) => process.exit(wentWell ? 0 : 1)));

    try {
      const address = await opened;
      for (const hook of running.lifecycle?.hooks('afterServerStart') ?? []) await hook();
      running.isWorker = primary !== undefined;
      primary?.tell({ flintwork: 'listening', address });
      return address;
    } catch (error) {
      primary?.tell({ flintwork: 'failed', reason: messageOf(error) });
      await this.#closeAfterFailure();
      throw blame(this, error);
    }
  }

  /** Stops accepting, lets running requests finish until `limits.closeTimeoutMs`, and stops the services. */
  close(): Promise<void> {
    // A worker has nothing else to do, and only its exit gets it replaced.
    if (this.#running?.isWorker) return this.#close(0).finally(() => setImmediate(() => process.exit()));
    return this.#close(0);
  }

  /** What this process has served since the app last started. Static hits are in it, although they reach no log. */
  stats(): AppStats {
    const plan = this.#lastLifecycle?.plan;
    if (!plan) return { requests: 0, directHits: 0, nativeHits: 0, cache: { hits: 0, misses: 0, errors: 0 } };
    const caches = featureOf(plan, CacheFeature);
    const { directHits, nativeHits } = caches;
    return { requests: this.#ensureServer().requests + directHits, directHits, nativeHits, cache: caches.stats() };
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
    return featureOf(plan, OpenApiFeature).build(plan.table.root);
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
    const built = plan?.wiring.service({ token, optional: false, place: 'app.resolve' }, plan.table.root).current();
    if (built) return built.value as T;
    const cure =
      'Call it after init() or listen(), for a singleton that something injects or that the app lists in providers.';
    throw misconfigured('FW_APP_STATE', `app.resolve found no running ${tokenName(token)}.\n${cure}`);
  }

  get #plan(): Plan | undefined {
    return this.#running?.lifecycle?.plan;
  }

  #ensureServer(): Server {
    this.#server ??= new Server(this.options, this.#report);
    return this.#server;
  }

  /** Gives nothing while the app is closing. */
  async #openInMemory(): Promise<MemoryServer | undefined> {
    if (!this.#running?.stopped && !this.#running?.lifecycle?.isStarted) await this.init();
    return this.#running?.stopped ? undefined : this.#running?.lifecycle?.inMemory();
  }

  #reportUnserved(err: unknown): void {
    // The options that failed the start may be those of the logger, or of its server.
    if (this.#server) this.#report(err, 'app.listener could not serve a request');
    else console.error(err);
  }

  #refuseLateReplacements(replacements: readonly Provider[]): void {
    if (!this.#running || replacements.length === 0) return;
    const cure = 'Give them to the call that starts it, or await close() first.';
    throw misconfigured('FW_APP_STATE', `Providers cannot be replaced in an app that is running.\n${cure}`);
  }

  #startHere(replacements: readonly Provider[]): RunningState {
    if (this.#lastLifecycle) this.#server = undefined;
    const lifecycle = new Lifecycle(this, this.#ensureServer());
    this.#lastLifecycle = lifecycle;
    return { lifecycle, started: lifecycle.init({ provided: this.#provided, replacements }) };
  }

  #startWorkers(running: RunningState, count: number, binding: Binding): Promise<Address> {
    const { WorkerPool } = loadWorkers();
    const pool = new WorkerPool(this.log, this.#report);
    running.pool = pool;
    // A wiring mistake is told once, and as itself, rather than by every worker.
    return running.started.then(() => this.inspect()).then(() => pool.start(count, binding));
  }

  /** Only Linux spreads a shared port's connections over its listeners. Elsewhere the primary hands them out. */
  #workerBinding(binding: Binding, port: number): Binding {
    const canShare = this.engine === 'native' && process.platform === 'linux';
    return canShare ? { ...binding, port, reusePort: true } : { ...binding, port };
  }

  async #close(graceMs: number): Promise<void> {
    const running = this.#running;
    if (!running) return;
    const forget = (): void => {
      running.releaseSignals?.();
      this.#running = undefined;
    };
    const stop = async (): Promise<void> => {
      try {
        await running.pool?.stop(this.#ensureServer().limits.closeTimeoutMs + WORKER_ALLOWANCE_MS);
      } finally {
        await running.lifecycle?.stop(graceMs);
      }
    };
    running.stopped ??= running.started.then(stop, stop).finally(forget);
    await running.stopped;
  }

  async #closeAfterFailure(): Promise<void> {
    await this.close().catch((error: unknown) => this.#report(error, 'Closing after a failed start failed too'));
  }

  /** Tells whether it went well. */
  async #drain(): Promise<boolean> {
    try {
      const closed = this.#close(SIGNAL_GRACE_MS);
      closed.catch(ignore);
      // A start that hangs must not make the process deaf to its supervisor.
      await byDeadline(this.#ensureServer().limits.closeTimeoutMs, this.#running?.started.catch(ignore));
      await closed;
      return true;
    } catch (error) {
      this.#report(error, 'Closing failed');
      return false;
    }
  }
}
