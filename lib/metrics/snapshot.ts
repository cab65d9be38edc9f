import type * as Prom from 'prom-client';
import { loadPeer } from '../support';

/** The values of one process's metrics, as prom-client's `getMetricsAsJSON` gives them. */
export type Snapshot = { type: unknown; aggregator: string }[];

export function promClient(): typeof Prom {
  return loadPeer('prom-client', 'Metrics');
}

/** Joins them by each metric's `aggregator`, which by default adds. */
export function combine(snapshots: Snapshot[]): Prom.Registry {
  return promClient().AggregatorRegistry.aggregate(snapshots);
}

/** In Prometheus's text format. */
export function format(snapshot: Snapshot): Promise<string> {
  // Some aggregators leave a metric out, since it has no meaning for several processes.
  return combine([snapshot.map((metric) => ({ ...metric, aggregator: 'first' }))]).metrics();
}
