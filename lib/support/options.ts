import { badOption } from '../errors';
import { isRecord } from './class';

/** Refuses an option that does not exist: a misspelt `permissions` must not leave a route open. */
export function checkOptionNames(owner: string, options: unknown, known: readonly string[]): void {
  if (!isRecord(options)) throw badOption(`${owner} takes an object of options.`);
  const unknown = Object.keys(options).find((name) => !known.includes(name));
  if (unknown === undefined) return;
  throw badOption(`${owner} has no option '${unknown}'. Use one of: ${known.join(', ')}.`);
}

export function checkPositive(owner: string, name: string, value: unknown): void {
  if (value === undefined || (typeof value === 'number' && value > 0)) return;
  throw badOption(`${owner}: ${name} is ${String(value)}. Give a number above zero.`);
}

/** The entries that have a value, so that `{ ...defaults, ...defined(options) }` keeps the other defaults. */
export function defined<T extends object>(options: T | undefined): T {
  return Object.fromEntries(Object.entries(options ?? {}).filter(([, value]) => value !== undefined)) as T;
}

export function checkFunction(owner: string, name: string, value: unknown): void {
  if (typeof value !== 'function') throw badOption(`${owner}: ${name} must be a function.`);
}
