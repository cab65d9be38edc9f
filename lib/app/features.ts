import { CacheFeature } from '../cache/feature';
import { CronFeature } from '../cron/feature';
import { OpenApiFeature } from '../openapi/feature';
import type { Feature, FeatureHost } from '../pipeline/feature';
import { ViewFeature } from '../views/feature';
import { WebhookFeature } from '../webhooks/feature';
import { WebSocketFeature } from '../websockets/feature';
import { ClassChecks } from './class-checks';

/** Every app has these, and calls them in this order. */
export const FEATURES: readonly (new (host: FeatureHost) => Feature)[] = [
  ClassChecks,
  ViewFeature,
  WebSocketFeature,
  WebhookFeature,
  OpenApiFeature,
  CacheFeature,
  CronFeature,
];
