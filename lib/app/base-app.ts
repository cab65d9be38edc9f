import { badOption, misconfigured } from '../errors';
import type { Context } from '../http/context';
import type { HttpResponse } from '../http/response';
import type { AppLevelOptions } from '../pipeline/app-options';
import type { MiddlewareEntry } from '../routing/contracts';
import { Mount, type PluginEntry, type RouteEntry } from '../routing/include';
import type { LevelOptions } from '../routing/level';
import { RouteGroup } from '../routing/route-group';
import type { App } from './app';
import type { Variables } from './env-file';
import { loadEnvFiles } from './environment';
import { type AppOptions, checkAppOptions } from './options';

/** What `app.hook` takes for each event. A hook may be async; `app` is the one that listens. */
export interface Hooks {
  /** Services have started; the port is not open yet. */
  beforeServerStart(app: App): unknown;
  /** The port is open. `listen()` resolves once these hooks have run. */
  afterServerStart(app: App): unknown;
  /** The app has been told to close, and goes on serving until these hooks have run. */
  beforeServerStop(app: App): unknown;
  /** Requests have ended and services have stopped. */
  afterServerStop(app: App): unknown;
  /** Runs once a request for a controller has passed its middleware and permissions. */
  beforeEndpoint(ctx: Context): unknown;
  /** Runs before the `after` of the app's middleware. It may change the response, or return another. */
  afterEndpoint(ctx: Context, response: HttpResponse): unknown;
  /** Gets each error that is logged as unexpected. `ctx` is undefined where there is no request. */
  unexpectedError(error: unknown, ctx: Context | undefined): unknown;
}

/** What `App` and `ChildApp` have in common: a description of routes, to be read when a server starts. */
export abstract class BaseApp extends RouteGroup {
  /** @internal */
  readonly options: AppOptions;
  readonly #plugins: PluginEntry[];
  readonly #middleware: MiddlewareEntry[];
  readonly #hooks: AppLevelOptions['hooks'] = {
    beforeServerStart: [],
    afterServerStart: [],
    beforeServerStop: [],
    afterServerStop: [],
    beforeEndpoint: [],
    afterEndpoint: [],
    unexpectedError: [],
  };
  readonly #fileVariables: Variables;
  #prepared: Promise<void> | undefined;
  #servers = 0;
  #observe: ((ctx: Context) => void) | undefined;

  constructor(options: AppOptions = {}) {
    checkAppOptions(new.target.name, options);
    super(options.routes ?? []);
    this.options = options;
    this.#fileVariables = loadEnvFiles([options.envFile ?? []].flat());
    this.#plugins = [...(options.plugins ?? [])];
    this.#middleware = [...(options.middleware ?? [])];
  }

  /** Adds a controller or an `Include`. Call it before the app starts, or from an extension. */
  addRoute(entry: RouteEntry): this {
    this.#refuseIfStarted('addRoute');
    this.routeEntries.push(entry);
    return this;
  }

  /** Adds it inside the middleware that the app already has. */
  addMiddleware(middleware: MiddlewareEntry): this {
    this.#refuseIfStarted('addMiddleware');
    this.#middleware.push(middleware);
    return this;
  }

  /** Adds a Fastify plugin after those in the `plugins` option. */
  addPlugin(plugin: PluginEntry): this {
    this.#refuseIfStarted('addPlugin');
    this.#plugins.push(plugin);
    return this;
  }

  /** Mounts an app under a path, as `Include(path, { app: child })` does. */
  addChildApp(path: string, child: BaseApp, options: LevelOptions & { name?: string } = {}): this {
    this.#refuseIfStarted('addChildApp');
    return this.addRoute(new Mount(path, { ...options, app: child }));
  }

  /**
   * Adds a function to run at an event, after those that it already has.
   *
   * @example
   * app.hook('afterServerStart', () => app.log.info('Ready'));
   */
  hook<Event extends keyof Hooks>(event: Event, hook: Hooks[Event]): this {
    if (!Object.hasOwn(this.#hooks, event) || typeof hook !== 'function') {
      throw misconfigured(
        'FW_BAD_OPTION',
        `hook('${event}') needs a function, and one of: ${Object.keys(this.#hooks).join(', ')}.`,
      );
    }
    if ('hasPermission' in hook) throw badOption(`hook('${event}') got ${hook.name}.\nList it in permissions.`);
    if (event.endsWith('Endpoint')) this.#refuseIfStarted(`hook('${event}')`);
    this.#hooks[event].push(hook);
    return this;
  }

  /** @internal With all of the app's options, its plugins and its hooks, which `appOption` reads. */
  override get levelOptions(): AppLevelOptions {
    return {
      ...this.options,
      middleware: this.#middleware,
      plugins: this.#plugins,
      hooks: this.#hooks,
      fileVariables: this.#fileVariables,
      observe: this.#observe,
    };
  }

  /** @internal For `Metrics`. Unlike middleware, it sees every request of the app, and changes no route's way. */
  observeRequests(observe: (ctx: Context) => void): void {
    if (this.#observe) throw badOption('An app has two Metrics extensions.\nList only one.');
    this.#observe = observe;
  }

  /** @internal */
  override prepare(): Promise<void> {
    this.#prepared ??= this.#extend();
    return this.#prepared;
  }

  /** @internal */
  override countServers(change: 1 | -1): void {
    this.#servers += change;
  }

  async #extend(): Promise<void> {
    for (const extension of this.options.extensions ?? []) await extension.extend(this);
  }

  #refuseIfStarted(call: string): void {
    if (this.#servers === 0) return;
    throw misconfigured(
      'FW_APP_STATE',
      `${call} was called after the app had started.\nCall it before init() and listen(), or from an extension.`,
    );
  }
}

/**
 * A part of an application with its own providers, settings, plugins and hooks.
 *
 * @example
 * Include('/shop', { app: new ChildApp({ routes: [CartController], providers: [Prices] }) })
 */
export class ChildApp extends BaseApp {}
