import type { FastifyInstance } from 'fastify';
import type { Engine } from '../engine';
import type { RouteInfo } from '../http/route-info';
import type { Provider } from '../injection/provider';
import type { Service } from '../injection/service';
import type { Input } from '../input/describe';
import type { Level } from '../routing/level';
import type { HandlerRoute, RouteTable } from '../routing/route-table';
import type { Logger, Shutdown } from '../support';
import type { planEndpoint } from './endpoint';
import type { LightHandler, RouteHandler, RouteRuntime } from './handler';
import type { Wiring } from './wiring';

export interface PlannedRoute extends HandlerRoute {
  readonly inputs: readonly Input[];
  /** Undefined unless the route's kind is `handler`. */
  readonly compileEndpoint: ReturnType<typeof planEndpoint> | undefined;
}

/** What a feature's constructor gets from the app. */
export interface FeatureHost {
  readonly table: RouteTable;
  readonly wiring: Wiring;
  readonly shutdown: Shutdown;
  log(): Logger;
}

/** A Fastify scope for our own routes. The top app has one, and so does each child app that has plugins. */
export interface RouteScope {
  readonly fastify: FastifyInstance;
  holds(level: Level): boolean;
  runtimeFor(route: RouteInfo, level: Level): RouteRuntime;
  /** Adds a route to this scope, or to one `inside` it. Gives the handler as Fastify got it. */
  add(runtime: RouteRuntime, handler: RouteHandler, inside?: FastifyInstance): RouteHandler;
  /** The same, for a route that may take the fast lane. */
  addLight(runtime: RouteRuntime, handler: LightHandler, inside?: FastifyInstance): RouteHandler;
}

/** How a feature joins an app, in the order of the calls. Each start of an app makes a new one. */
export interface Feature {
  /** What can be injected in the app or child app at this level. */
  providers?(appLevel: Level): Provider[];
  /** Reads and checks the routes. Planning builds no service and opens no connection. */
  plan?(routes: readonly PlannedRoute[]): void;
  planService?(service: Service, appLevel: Level): void;
  /** Before the singletons are built. */
  start?(engine: Engine): unknown;
  /** After the singletons are built, and before they start. */
  built?(): unknown;
  /** True if the feature has mounted this controller's route in its own way. */
  mountRoute?(route: PlannedRoute, runtime: RouteRuntime, scope: RouteScope): boolean;
  /** Adds routes of its own. */
  mount?(scope: RouteScope): void;
  /** Every route and plugin is mounted, and the port is not open yet. */
  ready?(): void;
  /** The port is open. */
  listening?(): void;
  /** What it adds to the line that says where the app listens. */
  startNote?(url: string): string | undefined;
  /** After requests have ended and services have stopped, also when the start has failed. */
  stop?(): unknown;
}
