import Fastify, { type FastifyInstance, type FastifyServerOptions } from 'fastify';
import { CONNECTION_LIMITS, type ConnectionLimits, createEngine, type Engine, type EngineOptions } from '../../engine';
import { closeIfOutOfTurn } from '../../engine/response-order';
import { compileTrust } from '../../http/trust-proxy';
import type { Report } from '../../observability/unexpected';
import { noteTracerHooks } from '../../pipeline/observers';
import { defined } from '../../support';
import { FastLane } from '../lane/fast-lane';
import { addTraceFields, type LoggingOptions, setUpLogging } from './logging';
import { lateCompilers, markCompilersAsUsual } from './schema-compilers';

type ServerOptions = LoggingOptions &
  Pick<EngineOptions, 'engine' | 'https' | 'http2'> & { limits?: Partial<ConnectionLimits> };

/** An engine with Fastify on it. Until it listens, it holds no thread and no socket. */
export class Server {
  readonly engine: Engine;
  readonly fastify: FastifyInstance;
  readonly limits: ConnectionLimits;
  /** For errors that the router raises before any route is known. */
  onRouterError: NonNullable<FastifyServerOptions['frameworkErrors']> | undefined;

  /** Only the native engine has one. */
  readonly lane: FastLane | undefined;
  #requestsToFastify = 0;

  constructor(options: ServerOptions, report: Report) {
    const { engine, https, http2, limits, trustProxy } = options;
    // Fastify would refuse a bad address without naming the option.
    compileTrust(trustProxy);
    const warnings: string[] = [];
    this.limits = { ...CONNECTION_LIMITS, ...defined(limits) };
    const warn = (message: string): unknown => warnings.push(message);
    this.engine = createEngine({ engine, https, http2, limits: this.limits, warn, logError: report });
    const { requestLog, fastifyOptions } = setUpLogging(options);
    this.fastify = Fastify({
      ...fastifyOptions,
      trustProxy,
      schemaController: lateCompilers(),
      serverFactory: (listener) =>
        this.engine.createServer((request, response) => {
          this.#requestsToFastify++;
          listener(request, response);
        }),
      frameworkErrors: (error, request, reply) => this.onRouterError!(error, request, reply),
      // The engine ends connections, and a request that it has accepted is served.
      forceCloseConnections: false,
      return503OnClosing: false,
      routerOptions: { ignoreTrailingSlash: true, maxParamLength: this.limits.head },
    });
    markCompilersAsUsual(this.fastify);
    noteTracerHooks(this.fastify);
    addTraceFields(this.fastify.log);
    // Fastify's own listener writes its 400, 408 or 431 whatever else the connection is sending.
    this.fastify.server.prependListener('clientError', closeIfOutOfTurn);
    requestLog.logger = this.fastify.log;
    for (const message of warnings) this.fastify.log.warn(message);
    if (this.engine.name !== 'native') return;
    this.lane = new FastLane(this.fastify, { requestLog, trustProxy });
    this.engine.setLane(this.lane);
  }

  /** All but direct hits. */
  get requests(): number {
    return this.#requestsToFastify + (this.lane?.requests ?? 0);
  }
}
