import type { IncomingHttpHeaders } from 'node:http';
import type { FastifyInstance, RouteOptions } from 'fastify';
import type FindMyWay from 'find-my-way';
import type { TrustProxy } from '../../http/trust-proxy';
import type { LightHandler, RouteHandler } from '../../pipeline/handler';
import { hooksAround, REQUEST_HOOKS } from '../../pipeline/plugin-hooks';
import { constraintsFor, HOST_CONSTRAINT, HostRouting, type HostSource } from '../../routing/host-routing';
import { ignore } from '../../support';
import { parseHeaders } from './request-headers';

type Router = FindMyWay.Instance<FindMyWay.HTTPVersion.V1>;

const METHODS: readonly string[] = ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS'];

function loggingOf(scope: FastifyInstance): unknown[] {
  return [scope.childLoggerFactory, Reflect.get(scope, 'genReqId')];
}

/** Parses the headers only if the router asks for the host. */
class HeadAsHostSource implements HostSource {
  /** Set if only Node can tell what the headers are. */
  isUnclear = false;
  #headers: IncomingHttpHeaders | undefined;

  constructor(
    private readonly head: string,
    readonly socket: HostSource['socket'],
  ) {}

  get headers(): IncomingHttpHeaders {
    this.#headers ??= parseHeaders(this.head);
    this.isUnclear = this.#headers === undefined;
    return this.#headers ?? {};
  }
}

/** A copy of Fastify's routes, so that a request finds the same one. Only those that may take the lane have a handler. */
export class LaneRoutes {
  readonly #offered = new WeakMap<object, LightHandler>();
  readonly #seen: { scope: FastifyInstance; route: RouteOptions }[] = [];
  /** As they are before any plugin has changed them. */
  readonly #logging: unknown[];
  readonly #hosts: HostRouting;
  readonly #hostOf = new Map<LightHandler | undefined, string>();
  #router: Router | undefined;
  #notFound: { scope: FastifyInstance; route: RouteOptions } | undefined;
  /** Like Fastify's second router, it has one route for every path. */
  #unmatched: Router | undefined;

  constructor(fastify: FastifyInstance, trustProxy: TrustProxy) {
    this.#hosts = new HostRouting(trustProxy);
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

  offerUnmatched(scope: FastifyInstance, forFastify: RouteHandler): void {
    this.#notFound = { scope, route: { method: 'GET', url: '/*', handler: forFastify } };
  }

  find(
    method: string,
    url: string,
    head: string,
    socket: HostSource['socket'],
  ): ReturnType<Router['find']> | undefined {
    if (this.#hostOf.size === 0) {
      const asked = method as FindMyWay.HTTPMethod;
      return this.#router?.find(asked, url) ?? this.#unmatched?.find(asked, url);
    }
    const source = new HeadAsHostSource(head, socket);
    const found = this.#router!.find(method as FindMyWay.HTTPMethod, url, constraintsFor(source));
    if (!found?.store || source.isUnclear) return undefined;
    const host = this.#hostOf.get(found.store as LightHandler);
    if (host?.includes(':')) Object.assign(found.params, this.#hosts.match(host, source));
    return found;
  }

  #handlerOf(scope: FastifyInstance, route: RouteOptions): LightHandler | undefined {
    if (route.schema !== undefined || route.handlerTimeout) return undefined;
    const isPlain = hooksAround(scope, route, REQUEST_HOOKS) === undefined;
    return isPlain && this.#logsAsUsual(scope, route) ? this.#offered.get(route.handler) : undefined;
  }

  #logsAsUsual(scope: FastifyInstance, route: RouteOptions): boolean {
    if (route.logLevel || route.childLoggerFactory || Reflect.get(route, 'logSerializers')) return false;
    return loggingOf(scope).every((part, index) => part === this.#logging[index]);
  }

  #build(): void {
    const routes = this.#seen.splice(0).map(({ scope, route }) => ({ route, handler: this.#handlerOf(scope, route) }));
    // A constraint, such as a version, lets a plugin's route take some of the requests for another's path.
    const hasConstraints = routes.some(({ route }) =>
      Object.keys(route.constraints ?? {}).some((name) => name !== HOST_CONSTRAINT),
    );
    if (hasConstraints || !routes.some(({ handler }) => handler)) return;
    const router = this.#hosts.createRouter({ allowUnsafeRegex: true });
    for (const { route, handler } of routes) {
      const methods = [route.method].flat().filter((method) => METHODS.includes(method));
      const { constraints = {} } = route;
      if (constraints[HOST_CONSTRAINT]) this.#hostOf.set(handler, constraints[HOST_CONSTRAINT] as string);
      if (methods.length > 0)
        router.on(methods as FindMyWay.HTTPMethod[], route.url || '/', { constraints }, ignore, handler);
    }
    this.#router = router;
    const notFound = this.#notFound && this.#handlerOf(this.#notFound.scope, this.#notFound.route);
    if (!notFound) return;
    this.#unmatched = this.#hosts.createRouter();
    this.#unmatched.on(METHODS as FindMyWay.HTTPMethod[], '/*', ignore, notFound);
  }
}
