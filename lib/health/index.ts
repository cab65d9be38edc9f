export type { HealthCheck } from './check';
export { Health, type HealthOptions } from './health';
