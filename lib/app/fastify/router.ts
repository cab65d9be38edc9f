import { METHODS } from 'node:http';
import type { FastifyInstance, FastifyReply, FastifyRequest, HTTPMethods } from 'fastify';
import { handleOutsideError, type LightHandler, type RouteHandler, type RouteRuntime } from '../../pipeline/handler';
import { isVariable, segmentsOf, shapeOf } from '../../routing/path';
import type { RouteTable } from '../../routing/route-table';
import { hasEmptyVariable, pathsOf, routerPath } from '../../routing/router-paths';
import type { FastLane } from '../lane/fast-lane';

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

/** Puts our routes into Fastify's router, with the ones that they imply: HEAD for GET, and `/a` for `/a/*rest`. */
export class Router {
  /** Declared routes are here from the start, so that an implied one never takes their place. */
  readonly #taken = new Set<string>();

  constructor(fastify: FastifyInstance, { handlers, mounts }: RouteTable) {
    for (const { info } of handlers)
      for (const method of info.methods) this.#taken.add(`${method} ${shapeOf(info.path)}`);
    if (!mounts.some(({ target }) => 'listener' in target)) return;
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
    const { kind, methods, path, controller } = runtime.setup.route;
    const implied = kind === 'handler' && methods.includes('GET') ? ['HEAD'] : [];
    const wanted = kind === 'mount' ? scope.supportedMethods : [...methods, ...implied];
    const direct = withVariables(path, handler);
    const routed = lane?.offer(direct as LightHandler) ?? direct;
    const errorHandler = (error: Error, request: FastifyRequest, reply: FastifyReply): void =>
      handleOutsideError(runtime, error, request, reply);

    for (const each of pathsOf(path)) {
      const isDeclared = (method: string): boolean =>
        controller !== undefined && each === path && (methods as string[]).includes(method);
      // A CORS plugin takes OPTIONS for every path.
      const isPlugins = (method: string): boolean =>
        !controller && scope.hasRoute({ method, url: routerPath(each, '') || '/' });
      const free = [...new Set(wanted)].filter(
        (method) => isDeclared(method) || !(this.#taken.has(`${method} ${shapeOf(each)}`) || isPlugins(method)),
      );
      for (const method of free) this.#taken.add(`${method} ${shapeOf(each)}`);
      if (free.length === 0) continue;
      const url = routerPath(each, prefix) || (prefix ? '' : '/');
      scope.route({ method: free as HTTPMethods[], url, exposeHeadRoute: false, handler: routed, errorHandler });
    }
    return routed;
  }
}
