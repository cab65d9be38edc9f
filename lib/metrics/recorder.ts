import type * as Prom from 'prom-client';
import type { AppStats } from '../app/app';
import type { Context } from '../http/context';
import type { Exchange } from '../http/exchange';
import { HTTP_METHODS, type RouteInfo } from '../http/route-info';
import { promClient, type Snapshot } from './snapshot';

/** nginx's status for a client that left before it was answered. */
const CLIENT_LEFT = 499;
const KNOWN_METHODS: ReadonlySet<string> = new Set(HTTP_METHODS);

const TOTALS: readonly [name: string, help: string, read: (stats: AppStats) => number][] = [
  ['requests', 'Every request, direct hits included.', (stats) => stats.requests],
  ['direct_hits', 'Requests that the engine answered from a StaticCache.', (stats) => stats.directHits],
  ['native_hits', 'Direct hits that ran no JavaScript.', (stats) => stats.nativeHits],
  ['cache_hits', 'Look-ups that a cache answered.', (stats) => stats.cache.hits],
  ['cache_misses', 'Look-ups that a cache could not answer.', (stats) => stats.cache.misses],
  ['cache_errors', "Failures of a cache's backend.", (stats) => stats.cache.errors],
];

/** The metrics of one app in this process. No label holds text that a client chose. */
export class Recorder {
  /** Set once the app starts. */
  app: { stats(): AppStats } | undefined;
  readonly #registry: Prom.Registry;
  readonly #responses: Prom.Counter;
  readonly #durations: Prom.Histogram;
  /** A request gets a second context if Fastify reports an error for it. */
  readonly #counted = new WeakSet<object>();

  constructor(buckets: readonly number[]) {
    const { Counter, Histogram, Registry } = promClient();
    this.#registry = new Registry();
    const registers = [this.#registry];
    this.#responses = new Counter({
      name: 'flintwork_route_requests_total',
      help: 'Requests that reached the app, by route pattern.',
      labelNames: ['method', 'route', 'status'],
      registers,
    });
    this.#durations = new Histogram({
      name: 'flintwork_route_duration_seconds',
      help: "The time from a request's first middleware to the end of its response.",
      labelNames: ['method', 'route'],
      buckets: [...buckets],
      registers,
    });
    for (const [name, help, read] of TOTALS) {
      const collect = (): void => {
        counter.reset();
        if (this.app) counter.inc(read(this.app.stats()));
      };
      const counter: Prom.Counter = new Counter({ name: `flintwork_${name}_total`, help, registers, collect });
    }
  }

  /** It reads only the framework's own side of the request, so that no cache takes it for a reader. */
  readonly observe = ({ exchange, setup }: Context): void => {
    if (setup.route.kind === 'websocket') return;
    const startedAt = performance.now();
    exchange.onClose(() => this.#record(exchange, setup.route, (performance.now() - startedAt) / 1000));
  };

  snapshot(defaultLabels: object): Promise<Snapshot> {
    this.#registry.setDefaultLabels(defaultLabels);
    return this.#registry.getMetricsAsJSON();
  }

  #record(exchange: Exchange, { kind, path }: RouteInfo, seconds: number): void {
    const status = exchange.statusSentWhole ?? this.#statusThroughNode(exchange);
    if (status === undefined) return;
    const method = KNOWN_METHODS.has(exchange.request.method) ? exchange.request.method : 'OTHER';
    const route = kind === 'unmatched' ? 'unmatched' : path;
    this.#responses.inc({ method, route, status });
    this.#durations.observe({ method, route }, seconds);
  }

  /** Undefined if the request has been counted. */
  #statusThroughNode({ reply }: Exchange): number | undefined {
    if (this.#counted.has(reply)) return undefined;
    this.#counted.add(reply);
    return reply.raw.headersSent ? reply.raw.statusCode : CLIENT_LEFT;
  }
}
