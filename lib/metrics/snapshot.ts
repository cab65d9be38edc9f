import type * as Prom from 'prom-client';
import { loadPeer } from '../support';

interface Sample {
  metricName?: string;
  labels: object;
  exemplar?: { timestamp: number } | null;
}

interface Metric {
  name: string;
  type: unknown;
  aggregator: string;
  values: Sample[];
}

/** The values of one process's metrics, as prom-client's `getMetricsAsJSON` gives them. */
export type Snapshot = Metric[];

export function promClient(): typeof Prom {
  return loadPeer('prom-client', 'Metrics');
}

function seriesOf({ name }: Metric, { metricName = name, labels }: Sample): string {
  return JSON.stringify([metricName, Object.entries(labels).sort()]);
}

function newestExemplars(metrics: Metric[]): Map<string, Sample['exemplar']> {
  const newest = new Map<string, Sample['exemplar']>();
  for (const metric of metrics) {
    for (const sample of metric.values) {
      if (!sample.exemplar) continue;
      const series = seriesOf(metric, sample);
      if (sample.exemplar.timestamp >= (newest.get(series)?.timestamp ?? 0)) newest.set(series, sample.exemplar);
    }
  }
  return newest;
}

/** Joins them by each metric's `aggregator`, which by default adds. */
export async function combine(snapshots: Snapshot[]): Promise<Snapshot> {
  const combined: Snapshot = await promClient().AggregatorRegistry.aggregate(snapshots).getMetricsAsJSON();
  // prom-client's aggregators drop the exemplars.
  const exemplars = newestExemplars(snapshots.flat());
  for (const metric of combined)
    for (const sample of metric.values) sample.exemplar = exemplars.get(seriesOf(metric, sample));
  return combined;
}

/** In the text format that the content type names: Prometheus's or OpenMetrics. */
export function format(snapshot: Snapshot, contentType: string): Promise<string> {
  const { Registry } = promClient();
  const registry = new Registry();
  registry.setContentType(contentType as Prom.PrometheusContentType);
  const isOpenMetrics = contentType === Registry.OPENMETRICS_CONTENT_TYPE;
  for (const metric of snapshot) {
    // In OpenMetrics, prom-client adds this suffix to each of a counter's samples.
    const name = isOpenMetrics && metric.type === 'counter' ? metric.name.replace(/_total$/, '') : metric.name;
    registry.registerMetric({ name, get: () => ({ ...metric, name }) } as never);
  }
  return registry.metrics();
}
