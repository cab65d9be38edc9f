import { METHODS } from 'node:http';
import type { FastifyInstance, FastifyReply, FastifyRequest, HTTPMethods, RouteShorthandOptions } from 'fastify';
import { mayHaveBody } from '../../http/route-info';
import { handleOutsideError, type LightHandler, type RouteHandler, type RouteRuntime } from '../../pipeline/handler';
import { hostVariablesOf } from '../../routing/host';
import { constraintsOf, explainHostLimit, type HostRouting } from '../../routing/host-routing';
import { isVariable, segmentsOf } from '../../routing/path';
import { addressOf, type RouteTable } from '../../routing/route-table';
import { hasEmptyVariable, pathsOf, routerPath } from '../../routing/router-paths';
import type { FastLane } from '../lane/fast-lane';
import { compileBodyHook } from './plugin-body';

function withVariables(path: string, handler: RouteHandler): RouteHandler {
  const segments = segmentsOf(path);
  if (!segments.some(isVariable)) return handler;
  const rest = segments.at(-1)![0] === '*' ? segments.at(-1)!.slice(1) : undefined;
  return (request, reply) => {
    const params = request.params as Record<string, string | undefined>;
    if (hasEmptyVariable(params)) return reply.callNotFound();
    if (rest !== undefined) {
      const { '*': value = '', ...others } = params;
      request.params = { ...others, [rest]: value };
    }
    handler(request, reply);
  };
}

function pluginOptionsOf({ setup, forPlugins }: RouteRuntime): RouteShorthandOptions {
  const { config, parseBody } = forPlugins;
  const options: RouteShorthandOptions = config ? { config: { ...config } } : {};
  if (parseBody && mayHaveBody(setup.route)) options.preParsing = [compileBodyHook(setup)];
  return options;
}

/** Puts our routes into Fastify's router, with the ones that they imply: HEAD for GET, and `/a` for `/a/*rest`. */
export class Router {
  /** Declared routes are here from the start, so that an implied one never takes their place. */
  readonly #taken = new Set<string>();
  readonly #hosts: HostRouting;

  constructor(fastify: FastifyInstance, { handlers, mounts }: RouteTable, hosts: HostRouting) {
    this.#hosts = hosts;
    for (const { info } of handlers) for (const method of info.methods) this.#taken.add(`${method} ${addressOf(info)}`);
    if (mounts.every(({ target }) => 'plugin' in target)) return;
    // A mounted app may speak WebDAV, for one.
    const others = METHODS.filter((method) => method !== 'CONNECT' && !fastify.supportedMethods.includes(method));
    for (const method of others) fastify.addHttpMethod(method, { hasBody: true });
  }

  /** `scope` is mounted at `prefix`. With `lane`, the handler must be a light one. Gives it as Fastify got it. */
  add(
    scope: FastifyInstance,
    prefix: string,
    runtime: RouteRuntime,
    handler: RouteHandler,
    lane?: FastLane,
  ): RouteHandler {
    const { kind, methods, path, host, controller, member } = runtime.setup.route;
    const implied = kind === 'handler' && methods.includes('GET') ? ['HEAD'] : [];
    const wanted = kind === 'mount' ? scope.supportedMethods : [...methods, ...implied];
    const direct = this.#withHostVariables(host, withVariables(path, handler));
    const routed = lane?.offer(direct as LightHandler) ?? direct;
    // Tracers name a handler's span after its function.
    if (controller) Object.defineProperty(routed, 'name', { value: `${controller.name}.${member}` });
    const errorHandler = (error: Error, request: FastifyRequest, reply: FastifyReply): void =>
      handleOutsideError(runtime, error, request, reply);

    for (const each of pathsOf(path)) {
      const address = addressOf({ host, path: each });
      const constraints = constraintsOf(host);
      const isDeclared = (method: string): boolean =>
        controller !== undefined && each === path && (methods as string[]).includes(method);
      // A CORS plugin takes OPTIONS for every path.
      const isPlugins = (method: string): boolean =>
        !controller && scope.hasRoute({ method, url: routerPath(each, '') || '/', constraints });
      const free = [...new Set(wanted)].filter(
        (method) => isDeclared(method) || !(this.#taken.has(`${method} ${address}`) || isPlugins(method)),
      );
      for (const method of free) this.#taken.add(`${method} ${address}`);
      if (free.length === 0) continue;
      const url = routerPath(each, prefix) || (prefix ? '' : '/');
      const options = { ...pluginOptionsOf(runtime), constraints, exposeHeadRoute: false, errorHandler };
      try {
        scope.route({ ...options, method: free as HTTPMethods[], url, handler: routed });
      } catch (error) {
        throw explainHostLimit(error, each || '/');
      }
    }
    return routed;
  }

  #withHostVariables(host: string | undefined, handler: RouteHandler): RouteHandler {
    if (hostVariablesOf(host).length === 0) return handler;
    return (request, reply) => {
      // The fast lane, whose requests have no reply, adds them as it finds the route.
      if (reply !== undefined) this.#hosts.addVariables(host, request);
      handler(request, reply);
    };
  }
}
