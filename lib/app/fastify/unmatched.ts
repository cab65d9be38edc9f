import type { FastifyInstance, FastifyReply, FastifyRequest, HTTPMethods } from 'fastify';
import { MethodNotAllowed, NotFound, ValidationError, withoutStack } from '../../errors';
import type { RequestFacts } from '../../http/light-request';
import { isPreflight } from '../../http/preflight';
import { HttpResponse } from '../../http/response';
import { HTTP_METHODS } from '../../http/route-info';
import { pathOf, percentDecoded } from '../../http/target';
import type { Endpoint } from '../../pipeline/endpoint';
import { compileHandler, handleOutsideError, type LightHandler, type RouteRuntime } from '../../pipeline/handler';
import type { MiddlewareStack } from '../../pipeline/middleware-stack';
import { byClosestHost } from '../../routing/host';
import { constraintsFor, constraintsOf, type HostRouting, hostSourceOf } from '../../routing/host-routing';
import { inherited, type Level } from '../../routing/level';
import { segmentsOf } from '../../routing/path';
import { hasEmptyVariable, segmentPattern } from '../../routing/router-paths';
import type { RouteRuntimes } from '../route-runtimes';
import { PreflightTargets } from './preflight';

interface Prefix {
  segments: readonly RegExp[];
  runtime: RouteRuntime;
  /** By the `Cors` that answers in it. */
  handlers: Map<MiddlewareStack['cors'], LightHandler>;
}

/** What Fastify refuses before it calls any handler, even the one for requests that no route takes. */
const BODY_REFUSALS: readonly unknown[] = [
  'FST_ERR_ROUTE_MISSING_CONTENT_TYPE',
  'FST_ERR_ROUTE_MISSING_CONTENT',
  'FST_ERR_CTP_INVALID_MEDIA_TYPE',
];

/** Whether the level has a path or host of its own, and something that could change the answer to an unmatched request. */
function answersUnmatched(level: Level): boolean {
  const { exceptionHandlers, responseHeaders } = level.options;
  const parent = level.chain.at(level.app ? -3 : -2);
  if (!parent) return true;
  const hasOwnPlace = level.path !== parent.path || level.host !== parent.host;
  return hasOwnPlace && Boolean(level.app ?? exceptionHandlers ?? responseHeaders);
}

function deepestFirst(a: Level, b: Level): number {
  const byPath = segmentsOf(b.path).length - segmentsOf(a.path).length;
  return byPath || byClosestHost(a.host, b.host) || b.chain.length - a.chain.length;
}

/** Answers the requests that no route takes: 404, 405, and OPTIONS. */
export class Unmatched {
  readonly #fastify: FastifyInstance;
  readonly #hosts: HostRouting;
  readonly #preflights: PreflightTargets;
  /** Deepest first. */
  readonly #prefixes: Prefix[];

  constructor(fastify: FastifyInstance, groups: readonly Level[], runtimes: RouteRuntimes, hosts: HostRouting) {
    this.#hosts = hosts;
    this.#fastify = fastify;
    this.#preflights = new PreflightTargets(runtimes.all, hosts);
    this.#prefixes = groups
      .filter(answersUnmatched)
      .sort(deepestFirst)
      .map((level) => {
        const route = {
          kind: 'unmatched',
          methods: HTTP_METHODS,
          path: `${level.path}/*`,
          ...inherited(level),
        } as const;
        const runtime = runtimes.create(route, level);
        return { segments: segmentsOf(level.path).map(segmentPattern), runtime, handlers: new Map() };
      });
  }

  readonly handle: LightHandler = (request, reply) => {
    const { runtime, handlers } = this.#prefixOf(request);
    this.#hosts.addVariables(runtime.setup.route.host, request as FastifyRequest);
    const cors = isPreflight(request) ? this.#preflights.corsFor(request) : undefined;
    if (!handlers.has(cors))
      handlers.set(
        cors,
        compileHandler({ ...runtime, stack: cors ? runtime.stack.withCors(cors) : runtime.stack }, this.#answer),
      );
    handlers.get(cors)!(request, reply);
  };

  /** For an error that belongs to none of our routes. */
  readonly handleError = (error: Error & { code?: string }, request: FastifyRequest, reply: FastifyReply): void => {
    if (BODY_REFUSALS.includes(error?.code) && request.is404) return this.handle(request, reply);
    const shown =
      error?.code === 'FST_ERR_BAD_URL' ? new ValidationError('The path has a malformed percent-escape.') : error;
    handleOutsideError(this.#prefixOf(request).runtime, shown, request, reply);
  };

  #prefixOf(request: RequestFacts): Prefix {
    if (this.#prefixes.length === 1) return this.#prefixes[0]!;
    const asked = pathOf(request.originalUrl).split('/').slice(1).map(percentDecoded);
    const fits = ({ segments, runtime }: Prefix): boolean => {
      const { host } = runtime.setup.route;
      if (host !== undefined && !this.#hosts.match(host, request.raw)) return false;
      return segments.every((pattern, index) => pattern.test(asked[index] ?? ''));
    };
    return this.#prefixes.find(fits)!;
  }

  readonly #answer: Endpoint = (ctx) => {
    const { request } = ctx.exchange;
    const { method, originalUrl: url } = request;
    const constraints = constraintsFor(hostSourceOf(request));
    const takes = (candidate: string): boolean => {
      const found = this.#fastify.findRoute({ method: candidate as HTTPMethods, url, constraints });
      return found !== null && !hasEmptyVariable(found.params);
    };
    const allowed = url === '*' ? [...HTTP_METHODS] : HTTP_METHODS.filter(takes);
    // A plugin's route may have called `reply.callNotFound()`, and a CORS plugin takes OPTIONS for every path.
    const isUnknown =
      url !== '*' &&
      (allowed.every((each) => each === 'OPTIONS' && this.#optionsForAll(ctx.handler.host)) ||
        (allowed as string[]).includes(method));
    if (isUnknown) throw withoutStack(() => new NotFound());
    const allow = [...new Set([...allowed, 'OPTIONS'])].join(', ');
    if (method !== 'OPTIONS') throw withoutStack(() => new MethodNotAllowed(undefined, { headers: { allow } }));
    const response = new HttpResponse(undefined, { status: 204, headers: { allow } });
    this.#prefixOf(request).runtime.stack.levelHeaders?.addToOther(response);
    return response;
  };

  #optionsForAll(host: string | undefined): boolean {
    const has = (url: string): boolean =>
      [{}, constraintsOf(host)].some((constraints) => this.#fastify.hasRoute({ method: 'OPTIONS', url, constraints }));
    return has('*') || has('/*');
  }
}
