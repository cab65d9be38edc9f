import cluster from 'node:cluster';
import { misconfigured } from '../errors';
import type { Service } from '../injection/service';
import { appOption, ownAppOption } from '../pipeline/app-options';
import type { Feature, FeatureHost } from '../pipeline/feature';
import { reporterAt } from '../pipeline/reports';
import type { Level } from '../routing/level';
import { type AbstractClass, lineage, onFirstUse } from '../support';
import { isOwnWorker } from '../workers/channel';
import { cronMethods, unprovided } from './decorator';
import { Job } from './job';
import { type JobLock, NO_LOCK } from './lock';
import { checkSchedulerOptions, type SchedulerOptions } from './options';
import { Schedule } from './schedule';
import { WORKER_LOCK } from './worker-lock';

const loadRedisLock = onFirstUse(() => require('./redis-lock') as typeof import('./redis-lock'));

interface ScheduledMethod {
  member: string;
  schedules: Schedule[];
}

const DEFAULTS: SchedulerOptions = {};

/** An override that has a `@Cron` of its own replaces the schedules of its base class. */
function scheduledMethods(type: AbstractClass): ScheduledMethod[] {
  return cronMethods.members(type).map((member) => {
    const owner = cronMethods.owner(type, member)!;
    const schedules = cronMethods.own(owner, member).map((record) => new Schedule(`${type.name}.${member}`, record));
    return { member, schedules };
  });
}

/** Checks the jobs of a class that `service` provides, and tells whether it has any. */
function checkJobs(type: AbstractClass, service: Service): boolean {
  const [first] = scheduledMethods(type);
  if (!first) return false;
  for (const each of lineage(type)) unprovided.delete(each);
  if (!service.perRequest && service.definition.scope !== 'transient') return true;
  const life = service.perRequest ? 'lives for one request' : 'is transient';
  throw misconfigured(
    'FW_BAD_DECORATOR',
    `${type.name}.${first.member} has @Cron, which would never run, since ${type.name} ${life}.\n` +
      'Move the method to a singleton.',
  );
}

/** Runs the `@Cron` methods of an app's singletons, from when its port opens until it begins to close. */
export class CronFeature implements Feature {
  /** Each with the level of its app, in the order of building, which is the same in every process. */
  readonly #instances = new Map<object, Level>();
  readonly #locks = new Map<SchedulerOptions, JobLock>();

  constructor(private readonly host: FeatureHost) {}

  plan(): void {
    for (const level of this.host.table.groups) checkSchedulerOptions(ownAppOption(level, 'scheduler'));
  }

  planService(service: Service, level: Level): void {
    const { type } = service.definition;
    if (type && !checkJobs(type, service)) return;
    // The class of a value, or of what a factory makes, is known only once it is there.
    service.onBuilt.push((value) => {
      if (typeof value?.constructor !== 'function' || this.#instances.has(value)) return;
      if (checkJobs(value.constructor as AbstractClass, service)) this.#instances.set(value, level);
    });
  }

  listening(): void {
    const namesakes = new Map<string, number>();
    for (const [instance, level] of this.#instances) {
      const { name } = instance.constructor;
      const count = (namesakes.get(name) ?? 0) + 1;
      namesakes.set(name, count);
      const options = appOption(level, 'scheduler') ?? DEFAULTS;
      if (options) this.#startJobs(instance, count === 1 ? name : `${name}#${count}`, this.#lockFor(options), level);
    }
    if (ownAppOption(this.host.table.root, 'scheduler') !== false) this.#warnOfUnprovided();
  }

  stop(): void {
    for (const lock of this.#locks.values()) lock.close?.();
  }

  #startJobs(instance: object, owner: string, lock: JobLock, level: Level): void {
    const { shutdown, log } = this.host;
    for (const { member, schedules } of scheduledMethods(instance.constructor as AbstractClass)) {
      const work = (): unknown => (instance as Record<string, () => unknown>)[member]!();
      const job = new Job(`${owner}.${member}`, work, lock, log(), reporterAt(level, this.host));
      for (const schedule of schedules) {
        const stopFollowing = schedule.follow((tick) => shutdown.track(job.onTick(tick)));
        shutdown.onClosing(stopFollowing);
      }
    }
  }

  #lockFor(options: SchedulerOptions): JobLock {
    if (!this.#locks.has(options)) this.#locks.set(options, this.#makeLock(options));
    return this.#locks.get(options)!;
  }

  #makeLock({ redis, keyPrefix = 'flintwork:' }: SchedulerOptions): JobLock {
    const log = this.host.log();
    if (redis !== undefined) return new (loadRedisLock().RedisLock)(redis, keyPrefix, log);
    if (isOwnWorker()) return WORKER_LOCK;
    if (cluster.isWorker)
      log.warn('Every process of this cluster runs each @Cron job. Use listen({ workers }), or scheduler: { redis }.');
    return NO_LOCK;
  }

  /** It is no error, since the class may be for another app, or be replaced in a test. */
  #warnOfUnprovided(): void {
    for (const { name } of unprovided)
      this.host
        .log()
        .warn(`${name} has @Cron, but is no service of this app, so it will not run. List it in providers.`);
    unprovided.clear();
  }
}
