import type { FastifyRequest } from 'fastify';
import FindMyWay from 'find-my-way';
import { ignore } from '../http/maybe-async';
import type { Gate } from '../pipeline/gate';
import type { Surroundings } from '../pipeline/handler';
import { wholeRouterPaths } from './router';

type Router = FindMyWay.Instance<FindMyWay.HTTPVersion.V1>;

/** Finds the `Cors` of the route that a preflight asks about, which may be at any level. */
export class PreflightTargets {
  readonly #all: readonly Surroundings[];
  #router: Router | undefined;

  /** The list is read at the first preflight, when it is complete. */
  constructor(all: readonly Surroundings[]) {
    this.#all = all;
  }

  corsFor(request: FastifyRequest): Gate['cors'] {
    const method = request.headers['access-control-request-method'] as FindMyWay.HTTPMethod;
    this.#router ??= this.#build();
    return (this.#router.find(method, request.originalUrl)?.store as Gate | undefined)?.cors;
  }

  #build(): Router {
    const router = FindMyWay({ ignoreTrailingSlash: true, maxParamLength: Infinity });
    if (new Set(this.#all.map(({ gate }) => gate.cors)).size === 1) return router;
    const routes = ['handler', 'websocket', 'mount'].flatMap((kind) =>
      this.#all.filter(({ setup }) => setup.route.kind === kind),
    );
    for (const { gate, setup } of routes) {
      const { methods, path } = setup.route;
      for (const url of wholeRouterPaths(path)) {
        for (const method of new Set([...methods, ...(methods.includes('GET') ? (['HEAD'] as const) : [])])) {
          if (!router.hasRoute(method, url)) router.on(method, url, ignore, gate);
        }
      }
    }
    return router;
  }
}
