export { Cron, type CronOptions } from './decorator';
export type { SchedulerOptions } from './options';
