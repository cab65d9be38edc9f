import { misconfigured } from '../errors';
import { Records } from '../routing/metadata';
import { type AbstractClass, checkOptionNames } from '../support';

/** How `@Cron` reads its pattern. */
export interface CronOptions {
  /** An IANA name, such as `Europe/Berlin`. Left out, the process's own. */
  timeZone?: string;
}

export interface CronRecord extends CronOptions {
  pattern: string;
}

export const cronMethods = new Records<CronRecord>();
/** The classes with `@Cron` that no app of this process has been seen to provide. */
export const unprovided = new Set<AbstractClass>();

/**
 * Calls a singleton's method on a schedule, while the app listens.
 *
 * @example
 * `@Cron('30 3 * * *', { timeZone: 'Europe/Berlin' }) async purge() {}`
 */
export function Cron(
  pattern: string,
  options: CronOptions = {},
): <T extends () => unknown>(target: object, member: string, descriptor: TypedPropertyDescriptor<T>) => void {
  checkOptionNames('@Cron', options, ['timeZone']);
  return (target, member, descriptor) => {
    if (member === undefined) throw misconfigured('FW_BAD_DECORATOR', '@Cron is on a class. Put it on a method.');
    cronMethods.decorator('Cron', { pattern, ...options })(target, member, descriptor);
    unprovided.add(target.constructor as AbstractClass);
  };
}
