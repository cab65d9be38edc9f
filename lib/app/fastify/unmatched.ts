import type { FastifyInstance, FastifyReply, FastifyRequest, HTTPMethods } from 'fastify';
import { MethodNotAllowed, NotFound, ValidationError } from '../../errors';
import { normalPath } from '../../http/normal-path';
import { HttpResponse } from '../../http/response';
import { HTTP_METHODS } from '../../http/route-info';
import { pathOf } from '../../http/target';
import { isPreflight } from '../../pipeline/built-in';
import type { Endpoint } from '../../pipeline/endpoint';
import { compileHandler, handleOutsideError, type RouteHandler, type RouteRuntime } from '../../pipeline/handler';
import type { MiddlewareStack } from '../../pipeline/middleware-stack';
import { inherited, type Level } from '../../routing/level';
import { isVariable, segmentsOf } from '../../routing/path';
import { hasEmptyVariable } from '../../routing/router-paths';
import type { RouteRuntimes } from '../route-runtimes';
import { PreflightTargets } from './preflight';

interface Prefix {
  segments: readonly string[];
  runtime: RouteRuntime;
  /** By the `Cors` that answers in it. */
  handlers: Map<MiddlewareStack['cors'], RouteHandler>;
}

/** Whether the level has a path of its own, and something that could change the answer to an unmatched request. */
function answersUnmatched(level: Level): boolean {
  const { exceptionHandlers, responseHeaders } = level.options;
  const parent = level.chain.at(level.app ? -3 : -2);
  return !parent || (level.path !== parent.path && Boolean(level.app ?? exceptionHandlers ?? responseHeaders));
}

/** Answers the requests that no route takes: 404, 405, and OPTIONS. */
export class Unmatched {
  readonly #fastify: FastifyInstance;
  readonly #preflights: PreflightTargets;
  /** Deepest first. */
  readonly #prefixes: Prefix[];

  constructor(fastify: FastifyInstance, groups: readonly Level[], runtimes: RouteRuntimes) {
    this.#fastify = fastify;
    this.#preflights = new PreflightTargets(runtimes.all);
    this.#prefixes = groups
      .filter(answersUnmatched)
      .sort((a, b) => segmentsOf(b.path).length - segmentsOf(a.path).length || b.chain.length - a.chain.length)
      .map((level) => {
        const route = {
          kind: 'unmatched',
          methods: HTTP_METHODS,
          path: `${level.path}/*`,
          ...inherited(level),
        } as const;
        const runtime = runtimes.create(route, level);
        return { segments: segmentsOf(level.path), runtime, handlers: new Map() };
      });
  }

  readonly handle: RouteHandler = (request, reply) => {
    const { runtime, handlers } = this.#prefixOf(request);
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
    const shown =
      error?.code === 'FST_ERR_BAD_URL' ? new ValidationError('The path has a malformed percent-escape.') : error;
    handleOutsideError(this.#prefixOf(request).runtime, shown, request, reply);
  };

  #prefixOf(request: FastifyRequest): Prefix {
    const asked = normalPath(pathOf(request.originalUrl)).split('/').slice(1);
    const fits = (segment: string, index: number): boolean =>
      isVariable(segment) ? Boolean(asked[index]) : asked[index] === normalPath(encodeURI(segment));
    return this.#prefixes.find(({ segments }) => segments.every(fits))!;
  }

  readonly #answer: Endpoint = (ctx) => {
    const { method, originalUrl: url } = ctx.exchange.request;
    const takes = (candidate: string): boolean => {
      const found = this.#fastify.findRoute({ method: candidate as HTTPMethods, url });
      return found !== null && !hasEmptyVariable(found.params);
    };
    const allowed = url === '*' ? [...HTTP_METHODS] : HTTP_METHODS.filter(takes);
    // A plugin's route may have called `reply.callNotFound()`, and a CORS plugin takes OPTIONS for every path.
    const isUnknown =
      url !== '*' &&
      (allowed.every((each) => each === 'OPTIONS' && this.#optionsForAll) || (allowed as string[]).includes(method));
    if (isUnknown) throw new NotFound();
    const allow = [...new Set([...allowed, 'OPTIONS'])].join(', ');
    if (method !== 'OPTIONS') throw new MethodNotAllowed(undefined, { headers: { allow } });
    const response = new HttpResponse(undefined, { status: 204, headers: { allow } });
    this.#prefixOf(ctx.exchange.fastifyRequest).runtime.stack.levelHeaders?.addToOther(response);
    return response;
  };

  get #optionsForAll(): boolean {
    return ['*', '/*'].some((url) => this.#fastify.hasRoute({ method: 'OPTIONS', url }));
  }
}
