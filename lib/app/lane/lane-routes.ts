import type { FastifyInstance, RouteOptions } from 'fastify';
import FindMyWay from 'find-my-way';
import type { LightHandler, RouteHandler } from '../../pipeline/handler';
import { hooksAround, REQUEST_HOOKS } from '../../pipeline/plugin-hooks';
import { ignore } from '../../support';

type Router = FindMyWay.Instance<FindMyWay.HTTPVersion.V1>;

const METHODS: readonly string[] = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS'];

function loggingOf(scope: FastifyInstance): unknown[] {
  return [scope.childLoggerFactory, Reflect.get(scope, 'genReqId')];
}

/** A copy of Fastify's routes, so that a request finds the same one. Only those that may take the lane have a handler. */
export class LaneRoutes {
  readonly #offered = new WeakMap<object, LightHandler>();
  readonly #seen: { scope: FastifyInstance; route: RouteOptions }[] = [];
  /** As they are before any plugin has changed them. */
  readonly #logging: unknown[];
  #router: Router | undefined;

  constructor(fastify: FastifyInstance) {
    this.#logging = loggingOf(fastify);
    const seen = this.#seen;
    fastify.addHook('onRoute', function (route) {
      seen.push({ scope: this, route });
    });
    // Only then have plugins added all of their hooks, and changed the routes that they mean to.
    fastify.addHook('onReady', async () => this.#build());
  }

  /** `forFastify` is the route's handler there. */
  offer(forFastify: RouteHandler, handler: LightHandler): void {
    this.#offered.set(forFastify, handler);
  }

  find(method: string, url: string): ReturnType<Router['find']> | undefined {
    return this.#router?.find(method as FindMyWay.HTTPMethod, url);
  }

  #handlerOf(scope: FastifyInstance, route: RouteOptions): LightHandler | undefined {
    const isPlain = route.schema === undefined && hooksAround(scope, route, REQUEST_HOOKS) === undefined;
    return isPlain && this.#logsAsUsual(scope, route) ? this.#offered.get(route.handler) : undefined;
  }

  #logsAsUsual(scope: FastifyInstance, route: RouteOptions): boolean {
    if (route.logLevel || route.childLoggerFactory || Reflect.get(route, 'logSerializers')) return false;
    return loggingOf(scope).every((part, index) => part === this.#logging[index]);
  }

  #build(): void {
    const routes = this.#seen.splice(0).map(({ scope, route }) => ({ route, handler: this.#handlerOf(scope, route) }));
    // A constraint, such as a host, lets a plugin's route take some of the requests for another's path.
    const hasConstraints = routes.some(({ route }) => Object.keys(route.constraints ?? {}).length > 0);
    if (hasConstraints || !routes.some(({ handler }) => handler)) return;
    const router = FindMyWay({ ignoreTrailingSlash: true, maxParamLength: Infinity, allowUnsafeRegex: true });
    for (const { route, handler } of routes) {
      const methods = [route.method].flat().filter((method) => METHODS.includes(method));
      if (methods.length > 0) router.on(methods as FindMyWay.HTTPMethod[], route.url || '/', ignore, handler);
    }
    this.#router = router;
  }
}
