import Fastify, { type FastifyInstance, type FastifyServerOptions } from 'fastify';
import { CONNECTION_LIMITS, type ConnectionLimits, createEngine, type Engine, type EngineOptions } from '../../engine';
import { defined } from '../../support';
import { loggingOptions, type LoggingOptions } from './logging';

type ServerOptions = LoggingOptions &
  Pick<EngineOptions, 'engine' | 'https' | 'http2'> & { limits?: Partial<ConnectionLimits> };

/** An engine with Fastify on it. Until it listens, it holds no thread and no socket. */
export class Server {
  readonly engine: Engine;
  readonly fastify: FastifyInstance;
  readonly limits: ConnectionLimits;
  /** For errors that the router raises before any route is known. */
  onRouterError: NonNullable<FastifyServerOptions['frameworkErrors']> | undefined;

  /** Those that reached Fastify. */
  requests = 0;

  constructor(options: ServerOptions) {
    const { engine, https, http2, limits, trustProxy } = options;
    const warnings: string[] = [];
    this.limits = { ...CONNECTION_LIMITS, ...defined(limits) };
    const warn = (message: string): unknown => warnings.push(message);
    const logError = (err: unknown, message: string): void => this.fastify.log.error({ err }, message);
    this.engine = createEngine({ engine, https, http2, limits: this.limits, warn, logError });
    this.fastify = Fastify({
      ...loggingOptions(options),
      trustProxy,
      serverFactory: (listener) =>
        this.engine.createServer((request, response) => {
          this.requests++;
          listener(request, response);
        }),
      frameworkErrors: (error, request, reply) => this.onRouterError!(error, request, reply),
      // The engine ends connections, and a request that it has accepted is served.
      forceCloseConnections: false,
      return503OnClosing: false,
      routerOptions: { ignoreTrailingSlash: true, maxParamLength: this.limits.head },
    });
    for (const message of warnings) this.fastify.log.warn(message);
  }
}
