import type { EventEmitter } from 'node:events';
import type { IncomingMessage, Server } from 'node:http';
import websocket from '@fastify/websocket';
import type { FastifyInstance, FastifyReply, FastifyRequest, RouteOptions } from 'fastify';
import { HttpException } from '../errors';
import { Context } from '../http/context';
import { type HeaderMap, valuesOf } from '../http/headers';
import type { HttpResponse } from '../http/response';
import { abandon, conclude, inContext, type RouteHandler, type RouteRuntime } from '../pipeline/handler';
import { handshakeHeaders } from '../pipeline/handshake';
import { after, attempt, ignore, type MaybePromise } from '../support';
import { Connection } from './connection';
import type { PrepareCall } from './plan';
import { checkOrigin } from './origin';

interface Admitted {
  ctx: Context;
  headers: HeaderMap;
  call(socket: Connection): unknown;
}

/** One `@WebSocket` route, in a Fastify scope of its own so that the plugin's hooks touch no other. */
export class WebSocketRoute {
  /** Gives a plain HTTP answer, or upgrades. */
  readonly handler: RouteHandler = (request, reply) => this.#handle(request, reply);
  readonly #runtime: RouteRuntime;
  readonly #prepare: PrepareCall;
  readonly #admitted = new WeakMap<IncomingMessage, Admitted>();
  #upgrade: RouteHandler = ignore;

  constructor(runtime: RouteRuntime, prepare: PrepareCall) {
    this.#runtime = runtime;
    this.#prepare = prepare;
  }

  /** Call it before the route is added to `scope`. */
  async install(scope: FastifyInstance, source: EventEmitter): Promise<void> {
    let own: RouteOptions['handler'];
    scope.addHook('onRoute', (options) => {
      own = options.handler;
      options.wsHandler = (socket, request) => this.#connected(socket as Connection, request);
    });
    await scope.register(websocket, {
      options: {
        server: source as Server,
        WebSocket: Connection,
        maxPayload: Math.min(this.#runtime.setup.limits.message, 2 ** 31 - 1),
      },
      // `ws` has already sent the close code that fits, such as 1009.
      errorHandler: (error, _socket, request) =>
        request.log.info(`A WebSocket client broke the protocol: ${error.message}`),
      preClose: (done) => done(),
    });
    // The plugin's handler upgrades at once, so ours goes back in front of it.
    scope.addHook('onRoute', (options) => {
      this.#upgrade = options.handler.bind(scope) as RouteHandler;
      options.handler = own;
    });
    scope.websocketServer.on('headers', (lines, request) => {
      const { headers } = this.#admitted.get(request)!;
      for (const name in headers) for (const value of valuesOf(headers[name])) lines.push(`${name}: ${value}`);
    });
  }

  #handle(request: FastifyRequest, reply: FastifyReply): void {
    const { stack, setup } = this.#runtime;
    const ctx = new Context(request, reply, setup);
    const prepare = (): MaybePromise<undefined> => {
      if (!request.ws)
        throw new HttpException('This route takes WebSocket connections.', {
          status: 426,
          headers: { upgrade: 'websocket' },
        });
      checkOrigin(request, stack.cors?.traits);
      return after(this.#prepare(ctx), async (call): Promise<undefined> => {
        const headers = await handshakeHeaders(ctx);
        this.#admitted.set(request.raw, { ctx, headers, call });
      });
    };
    const proceed = (refusal: HttpResponse | undefined): void => {
      // Node does not take the connection back after an upgrade request.
      if (refusal) return conclude(ctx, stack, request.ws ? refusal.setHeader('connection', 'close') : refusal);
      ctx.exchange.answered();
      this.#upgrade(request, reply);
    };
    inContext(this.#runtime, ctx, () => {
      const admit = (): MaybePromise<HttpResponse | undefined> =>
        after(stack.enter(ctx), (answer) => answer ?? prepare());
      const refusal = attempt(admit, (error) => stack.recover(ctx, error));
      void attempt(
        () => after(refusal, proceed),
        (error) => abandon(ctx, error),
      );
    });
  }

  #connected(socket: Connection, request: FastifyRequest): void {
    const { ctx, call } = this.#admitted.get(request.raw)!;
    const enter = <T>(work: () => T): T => inContext(this.#runtime, ctx, work);
    void socket.serve(ctx, enter, () => call(socket));
    const stopWatching = ctx.setup.shutdown.onClosing(() => socket.close(1001));
    socket.on('close', stopWatching);
  }
}
