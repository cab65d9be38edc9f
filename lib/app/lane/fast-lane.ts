import { channel } from 'node:diagnostics_channel';
import type { Server } from 'node:http';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import type { Lane, LaneConnection } from '../../engine/lane';
import { isEmitWatched } from '../../engine/request-head';
import type { TrustProxy } from '../../http/trust-proxy';
import type { LightHandler, RouteHandler } from '../../pipeline/handler';
import { hasEmptyVariable } from '../../routing/router-paths';
import type { RequestLog } from '../fastify/request-log';
import { Forwarding } from './forwarding';
import { LaneRequest, type LaneServices } from './lane-request';
import { LaneRoutes } from './lane-routes';
import { partOfHead } from './part-of-head';
import { ResponseHeads } from './response-head';

/** Tracers listen on these, and must see Node's and Fastify's objects for every request. */
const TRACING_CHANNELS = [
  'http.server.request.start',
  'http.server.response.created',
  'http.server.response.finish',
  'tracing:fastify.request.handler:start',
  'tracing:fastify.request.handler:end',
].map((name) => channel(name));

/** Fastify lets a body of such a type through to the route without a look. */
const PLAIN_MEDIA_TYPE = /^[\w.+-]+\/[\w.+-]+(; ?charset=[\w-]+)?$/;

function methodOf(head: string): string | undefined {
  const first = head.charCodeAt(0);
  if (first === 0x47) return 'GET';
  if (first === 0x48) return 'HEAD';
  if (first === 0x44) return 'DELETE';
  if (first === 0x4f) return 'OPTIONS';
  if (first !== 0x50) return undefined;
  if (head.charCodeAt(1) === 0x4f) return 'POST';
  return head.charCodeAt(1) === 0x55 ? 'PUT' : 'PATCH';
}

/** Whether Fastify would hand this request to its route, rather than refuse it. */
function reachesRoute(request: LaneRequest): boolean {
  if (request.method === 'GET' || request.method === 'HEAD') return true;
  const headers = request.plainHeaders;
  if (!headers) return false;
  const type = headers['content-type'];
  return type === undefined ? request.body.length === 0 : PLAIN_MEDIA_TYPE.test(type);
}

interface Options {
  requestLog: RequestLog;
  trustProxy: TrustProxy;
}

/**
 * Takes a request from the native engine straight to its route's handler, where nothing could tell: no plugin's hook
 * covers the route, and nothing listens to the server. A request that turns out to need Node's and Fastify's objects
 * is replayed through them, and carries on from where it was.
 */
export class FastLane implements Lane, LaneServices {
  readonly heads: ResponseHeads;
  readonly requestLog: RequestLog;
  readonly forwarding: Forwarding | undefined;
  /** Those that have not reached Node's server. */
  requests = 0;
  readonly #server: Server;
  readonly #routes: LaneRoutes;
  readonly #ownListeners: readonly [request: unknown, connectionCount: number];
  #intercepted: ((request: FastifyRequest, reply: FastifyReply) => void) | undefined;

  /** Make it before any plugin or route is added. */
  constructor(fastify: FastifyInstance, { requestLog, trustProxy }: Options) {
    this.heads = new ResponseHeads(fastify.server);
    this.requestLog = requestLog;
    this.forwarding = trustProxy ? new Forwarding(trustProxy) : undefined;
    this.#server = fastify.server;
    this.#routes = new LaneRoutes(fastify, trustProxy);
    this.#ownListeners = [fastify.server.listeners('request')[0], fastify.server.listenerCount('connection')];
  }

  /** Lets a route take the lane. Gives the handler that Fastify is to have for it. */
  offer(handler: LightHandler): RouteHandler {
    const forFastify: RouteHandler = (request, reply) => (this.#intercepted ?? handler)(request, reply);
    this.#routes.offer(forFastify, handler);
    return forFastify;
  }

  /** The same for the requests that no route takes, which Fastify answers in this scope. */
  offerUnmatched(scope: FastifyInstance, handler: LightHandler): RouteHandler {
    const forFastify = this.offer(handler);
    this.#routes.offerUnmatched(scope, forFastify);
    return forFastify;
  }

  isOpen(): boolean {
    const server = this.#server;
    const [listener, connectionCount] = this.#ownListeners;
    // OpenTelemetry replaces `emit`, and socket.io the listener.
    if (isEmitWatched(server) || server.listenerCount('request') !== 1) return false;
    if (server.listenerCount('request', listener as () => void) !== 1) return false;
    if (server.listenerCount('connection') !== connectionCount) return false;
    if (server.timeout || server.maxRequestsPerSocket || server.maxHeadersCount) return false;
    return !TRACING_CHANNELS.some((each) => each.hasSubscribers);
  }

  take(connection: LaneConnection, head: string, body: Buffer): boolean {
    const method = methodOf(head);
    if (method === undefined) return false;
    const url = partOfHead(head, method.length + 1, head.indexOf(' ', method.length + 1));
    const found = this.#routes.find(method, url, head, connection);
    if (!found?.store || hasEmptyVariable(found.params)) return false;
    const request = new LaneRequest(this, connection, head, method, url, body);
    if (!reachesRoute(request)) return false;
    request.params = found.params;
    request.query = found.searchParams;
    this.requests++;
    connection.running = request;
    try {
      (found.store as LightHandler)(request);
    } catch (error) {
      request.fail(error);
    }
    return true;
  }

  intercept(replay: () => void): [FastifyRequest, FastifyReply] {
    let objects: [FastifyRequest, FastifyReply] | undefined;
    this.#intercepted = (request, reply) => {
      objects = [request, reply];
    };
    // Node's server counts it now.
    this.requests--;
    try {
      replay();
    } finally {
      this.#intercepted = undefined;
    }
    if (objects) return objects;
    throw new Error(
      "Fastify did not give a request's objects at once. Something has changed the server since it began.",
    );
  }
}
