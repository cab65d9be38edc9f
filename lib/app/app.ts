import type { EngineName } from '../engine/engine';
import { misconfigured } from '../http/exceptions';
import { Lifetime, type Logger } from '../http/lifetime';
import { ignore } from '../http/maybe-async';
import type { PathParams } from '../http/route-info';
import { type Provider, type Token, tokenName } from '../injection/provider';
import type { OpenApiDocument } from '../openapi/options';
import { RouteNames } from '../routing/route-names';
import { flatten } from '../routing/route-table';
import { type Address, type ListenOptions, readListenOptions } from './address';
import { ApiDocs, type GuardsOf } from './api-docs';
import { BaseApp } from './base-app';
import { gatePartsOf } from './gate-parts';
import { makePlan, type Plan } from './plan';
import { Run } from './run';
import { Server } from './server';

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
  #serverIsUsed = false;
  readonly #provided = [{ provide: App, useValue: this }];
  #current: { run: Run; started: Promise<unknown>; stopped?: Promise<void> } | undefined;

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
    if (this.#current)
      throw misconfigured('FW_APP_STATE', 'listen() was called on an app that is running.\nAwait close() first.');
    const listenOptions = readListenOptions(options);
    if (this.#serverIsUsed) this.#server = undefined;
    const run = new Run(this, this.#ensureServer());
    this.#serverIsUsed = true;
    const started = run.start(listenOptions, this.#provided, replacements);
    this.#current = { run, started: started.catch(ignore) };
    try {
      const address = await started;
      for (const hook of run.hooks('afterServerStart')) await hook();
      return address;
    } catch (error) {
      await this.close().catch((failure: unknown) =>
        this.log.error({ err: failure }, 'Closing after a failed start failed too'),
      );
      throw error;
    }
  }

  /** Stops accepting, lets running requests finish until `limits.closeTimeoutMs`, and stops the services. */
  async close(): Promise<void> {
    const current = this.#current;
    if (!current) return;
    await (current.stopped ??= current.started
      .then(() => current.run.stop())
      .finally(() => (this.#current = undefined)));
  }

  /**
   * The path of a named route. Values that the path has no place for become its query.
   *
   * @example
   * app.pathFor('v1:show', { id: 7, full: true }); // '/v1/tasks/7?full=true'
   */
  pathFor(name: string, params?: PathParams): string {
    return (this.#current?.run.plan?.names ?? new RouteNames(flatten(this, new Map()))).pathFor(name, params);
  }

  /** The OpenAPI document. Making it builds no service and opens no connection. */
  async openapi(): Promise<OpenApiDocument> {
    const plan = await this.inspect();
    const guardsOf: GuardsOf = ({ info, level }) => {
      const { middleware, permissions } = gatePartsOf(info, level, plan.wiring);
      return [...middleware, ...permissions].map(({ sample }) => sample);
    };
    return new ApiDocs(plan, plan.table.root, guardsOf).build();
  }

  /** @internal The running app's plan, or else one that is made for looking at. */
  async inspect(): Promise<Plan> {
    return (
      this.#current?.run.plan ??
      makePlan(this, { provided: this.#provided, replacements: [], lifetime: new Lifetime(), log: () => this.log })
    );
  }

  /** A singleton of the running app, as its top level sees it. */
  resolve<T>(token: Token<T>): T {
    const plan = this.#current?.run.plan;
    const built = plan?.wiring.service({ token, optional: false, place: 'app.resolve' }, plan.table.root).built;
    if (built) return built.value as T;
    const cure = 'Call it after listen(), for a singleton that something injects or that the app lists in providers.';
    throw misconfigured('FW_APP_STATE', `app.resolve found no running ${tokenName(token)}.\n${cure}`);
  }

  #ensureServer(): Server {
    return (this.#server ??= new Server(this.options));
  }
}
