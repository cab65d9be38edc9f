import { badOption } from '../errors';
import { readRedisOption, type RedisClient } from '../redis/client';
import { checkOptionNames } from '../support';

/** The app's `scheduler` option. */
export interface SchedulerOptions {
  /** A URL or an ioredis client. Of all the processes that share it, one runs each tick. */
  redis?: string | RedisClient;
  /** Keeps apart the jobs of different programs on one Redis. `flintwork:` by default. */
  keyPrefix?: string;
}

export function checkSchedulerOptions(options: SchedulerOptions | false | undefined): void {
  if (options === undefined || options === false) return;
  checkOptionNames('scheduler', options, ['redis', 'keyPrefix']);
  const { redis, keyPrefix = '' } = options;
  if (typeof keyPrefix !== 'string') throw badOption('scheduler: keyPrefix must be a string.');
  readRedisOption('scheduler', redis);
}
