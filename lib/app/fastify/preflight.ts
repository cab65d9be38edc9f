import type FindMyWay from 'find-my-way';
import type { RequestFacts } from '../../http/light-request';
import type { RouteRuntime } from '../../pipeline/handler';
import type { MiddlewareStack } from '../../pipeline/middleware-stack';
import { constraintsFor, constraintsOf, type HostRouting, hostSourceOf } from '../../routing/host-routing';
import { wholeRouterPaths } from '../../routing/router-paths';
import { ignore } from '../../support';

type Router = FindMyWay.Instance<FindMyWay.HTTPVersion.V1>;

/** Finds the `Cors` of the route that a preflight asks about, which may be at any level. */
export class PreflightTargets {
  readonly #all: readonly RouteRuntime[];
  readonly #hosts: HostRouting;
  #router: Router | undefined;

  /** The list is read at the first preflight, when it is complete. */
  constructor(all: readonly RouteRuntime[], hosts: HostRouting) {
    this.#hosts = hosts;
    this.#all = all;
  }

  corsFor(request: RequestFacts): MiddlewareStack['cors'] {
    const method = request.headers['access-control-request-method'] as FindMyWay.HTTPMethod;
    this.#router ??= this.#build();
    const found = this.#router.find(method, request.originalUrl, constraintsFor(hostSourceOf(request)));
    return (found?.store as MiddlewareStack | undefined)?.cors;
  }

  #build(): Router {
    const router = this.#hosts.createRouter();
    if (new Set(this.#all.map(({ stack }) => stack.cors)).size === 1) return router;
    const routes = ['handler', 'websocket', 'mount'].flatMap((kind) =>
      this.#all.filter(({ setup }) => setup.route.kind === kind),
    );
    for (const { stack, setup } of routes) {
      const { methods, path, host } = setup.route;
      const constraints = constraintsOf(host);
      for (const url of wholeRouterPaths(path)) {
        for (const method of new Set([...methods, ...(methods.includes('GET') ? (['HEAD'] as const) : [])])) {
          if (!router.hasRoute(method, url, constraints)) router.on(method, url, { constraints }, ignore, stack);
        }
      }
    }
    return router;
  }
}
