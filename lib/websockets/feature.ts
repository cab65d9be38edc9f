import { misconfigured } from '../errors';
import { addScope } from '../pipeline/add-scope';
import { ownAppOption } from '../pipeline/app-options';
import type { Feature, FeatureHost, PlannedRoute, RouteScope } from '../pipeline/feature';
import type { RouteRuntime } from '../pipeline/handler';
import { HostRouting } from '../routing/host-routing';
import { wholeRouterPaths } from '../routing/router-paths';
import { planWebSocket, type PrepareCall } from './plan';
import { Upgrades } from './upgrades';

function refuseMisplacedInput({ info, inputs, level }: PlannedRoute): void {
  const isWebSocket = info.kind === 'websocket';
  const misplaced = inputs.find(({ kind }) => (isWebSocket ? kind === 'body' || kind === 'upload' : kind === 'socket'));
  if (!misplaced) return;
  const problem = `${level.label} takes a ${misplaced.kind}, which its kind of route does not have.`;
  const cure = isWebSocket ? 'A handshake has no body; read messages from @Socket().' : 'Make it a @WebSocket route.';
  throw misconfigured('FW_BAD_PARAMETER', `${problem}\n${cure}`);
}

/** Mounts the `@WebSocket` routes. An app that has none does not load `ws`. */
export class WebSocketFeature implements Feature {
  readonly #calls = new Map<PlannedRoute, () => PrepareCall>();
  #upgrades: Upgrades | undefined;

  constructor(private readonly host: FeatureHost) {}

  plan(routes: readonly PlannedRoute[]): void {
    for (const route of routes) {
      refuseMisplacedInput(route);
      if (route.info.kind === 'websocket') this.#calls.set(route, planWebSocket(route, route.inputs, this.host.wiring));
    }
  }

  mountRoute(route: PlannedRoute, runtime: RouteRuntime, scope: RouteScope): boolean {
    const compileCall = this.#calls.get(route);
    if (!compileCall) return false;
    const { WebSocketRoute } = require('./route') as typeof import('./route');
    const socketRoute = new WebSocketRoute(runtime, compileCall());
    const trustProxy = ownAppOption(this.host.table.root, 'trustProxy');
    this.#upgrades ??= new Upgrades(scope.fastify.server, new HostRouting(trustProxy));
    const source = this.#upgrades.sourceFor(wholeRouterPaths(route.info.path), route.info.host);
    addScope(scope.fastify, async (inside) => {
      await socketRoute.install(inside, source);
      scope.add(runtime, socketRoute.handler, inside);
    });
    return true;
  }
}
