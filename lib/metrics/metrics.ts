import type { BaseApp } from '../app/base-app';
import type { Extension } from '../app/options';
import { badOption } from '../errors';
import { HttpResponse } from '../http/response';
import { TRAITS, type Traits } from '../pipeline/traits';
import { Controller, Get } from '../routing/decorators';
import { Include } from '../routing/include';
import { checkLevelOptions, type LevelOptions } from '../routing/level';
import { checkFunction, checkOptionNames, type Class } from '../support';
import { answerPrimary, answerWorkers, callProcess, isOwnWorker } from '../workers/channel';
import { Recorder } from './recorder';
import { format, promClient, type Snapshot } from './snapshot';
import { WorkerTotals } from './worker-totals';

/** Where `Metrics` answers, who may read it, and what it reports. */
export interface MetricsOptions extends Pick<LevelOptions, 'middleware' | 'permissions'> {
  /** `/metrics` by default. */
  path?: string;
  /** The upper bounds of the durations' buckets, in seconds and rising. By default twelve, from 0.001 to 10. */
  buckets?: readonly number[];
  /** The prom-client `Registry` of your own metrics. By default its global one. */
  registry?: { getMetricsAsJSON(): Promise<object[]> };
}

const BUCKETS = [0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10];
const PRIMARY_TIMEOUT_MS = 5000;

/** Every process of a program extends its apps in the same order, so this count names one in all of them. */
let extendedApps = 0;

function isRising(buckets: readonly number[]): boolean {
  if (!Array.isArray(buckets) || buckets.length === 0) return false;
  return buckets.every((bound, index) => Number.isFinite(bound) && bound > (buckets[index - 1] ?? 0));
}

function metricsController(read: () => Promise<Snapshot>, registry: object): Class {
  @Controller('', { includeInSchema: false })
  class MetricsController {
    static readonly [TRAITS]: Traits = { skipsInterceptors: true };

    @Get()
    async scrape(): Promise<HttpResponse> {
      const { contentType = promClient().prometheusContentType } = registry as { contentType?: string };
      const text = await format(await read(), contentType);
      return new HttpResponse(text, { headers: { 'content-type': contentType, 'cache-control': 'no-store' } });
    }
  }
  return MetricsController;
}

/** Gives the function that reads the metrics of the whole program: those of this process, or of all the workers. */
function readerOf(snapshot: () => Promise<Snapshot>): () => Promise<Snapshot> {
  extendedApps++;
  const ofWorker = `metrics ${extendedApps} of a worker`;
  const ofAll = `metrics ${extendedApps} of all workers`;
  if (isOwnWorker()) {
    answerPrimary(ofWorker, snapshot);
    return async () => {
      // The primary passes over a worker that fails, so a `collect` that throws would go unnoticed.
      await snapshot();
      return callProcess(process, ofAll, PRIMARY_TIMEOUT_MS);
    };
  }
  const totals = new WorkerTotals(ofWorker);
  answerWorkers(ofAll, () => totals.snapshot());
  return snapshot;
}

/**
 * Adds `GET /metrics`, for Prometheus. It needs the package prom-client.
 *
 * @example
 * new App({ extensions: [new Metrics({ permissions: [FromMonitoring] })] });
 */
export class Metrics implements Extension {
  readonly #options: MetricsOptions;

  constructor(options: MetricsOptions = {}) {
    checkOptionNames('Metrics', options, ['path', 'buckets', 'registry', 'middleware', 'permissions']);
    checkLevelOptions('Metrics', options);
    const { path = '', buckets = BUCKETS, registry } = options;
    if (typeof path !== 'string') throw badOption("Metrics: path must be a path, such as '/metrics'.");
    if (!isRising(buckets)) throw badOption('Metrics: buckets must be a rising list of seconds, such as [0.1, 1].');
    if (registry !== undefined) checkFunction('Metrics', 'registry.getMetricsAsJSON', registry?.getMetricsAsJSON);
    this.#options = options;
  }

  /** Adds the route, and begins to count requests. The app calls it for each of its `extensions`. */
  extend(app: BaseApp): void {
    const { path = '/metrics', buckets = BUCKETS, registry = promClient().register } = this.#options;
    const { middleware, permissions } = this.#options;
    const recorder = new Recorder(buckets);
    const read = readerOf(async () => [
      // prom-client has no public way to read these.
      ...(await recorder.snapshot(Reflect.get(registry, '_defaultLabels') ?? {})),
      ...((await registry.getMetricsAsJSON()) as Snapshot),
    ]);
    app.observeRequests(recorder.observe);
    app.hook('beforeServerStart', (listening) => {
      recorder.app = listening;
    });
    app.addRoute(
      Include(path, { name: 'metrics', routes: [metricsController(read, registry)], middleware, permissions }),
    );
  }
}
