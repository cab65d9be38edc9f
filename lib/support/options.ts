import { inspect } from 'node:util';
import { badOption } from '../errors';
import { isRecord } from './class';

/** Refuses an option that does not exist: a misspelt `permissions` must not leave a route open. */
export function checkOptionNames(owner: string, options: unknown, known: readonly string[]): void {
  if (!isRecord(options)) throw badOption(`${owner} takes an object of options.`);
  const unknown = Object.keys(options).find((name) => !known.includes(name));
  if (unknown === undefined) return;
  throw badOption(`${owner} has no option '${unknown}'. Use one of: ${known.join(', ')}.`);
}

function refuseValue(owner: string, name: string, value: unknown, wanted: string): never {
  throw badOption(`${owner}: ${name} is ${inspect(value, { depth: 0 })}. Give ${wanted}.`);
}

/** For a duration or a size. `Infinity` means no limit. Like the checks below, it lets an option be left out. */
export function checkPositive(owner: string, name: string, value: unknown): void {
  if (value === undefined || (typeof value === 'number' && value > 0)) return;
  refuseValue(owner, name, value, 'a number above zero');
}

/** For a duration or a size that may be none. A delay, unlike a limit, must be `finite`. */
export function checkNotNegative(owner: string, name: string, value: unknown, { finite = false } = {}): void {
  if (value === undefined) return;
  if (typeof value === 'number' && value >= 0 && !(finite && value === Infinity)) return;
  refuseValue(owner, name, value, `a ${finite ? 'finite ' : ''}number, zero or above`);
}

/** For a count, a status or whole seconds. */
export function checkWhole(
  owner: string,
  name: string,
  value: unknown,
  { min = 1, max = Number.MAX_SAFE_INTEGER } = {},
): void {
  if (value === undefined) return;
  if (typeof value === 'number' && Number.isInteger(value) && value >= min && value <= max) return;
  const upTo = max < Number.MAX_SAFE_INTEGER ? ` to ${max}` : '';
  refuseValue(owner, name, value, `a whole number from ${min}${upTo}`);
}

/** The entries that have a value, so that `{ ...defaults, ...defined(options) }` keeps the other defaults. */
export function defined<T extends object>(options: T | undefined): T {
  return Object.fromEntries(Object.entries(options ?? {}).filter(([, value]) => value !== undefined)) as T;
}

export function checkFunction(owner: string, name: string, value: unknown): void {
  if (typeof value !== 'function') throw badOption(`${owner}: ${name} must be a function.`);
}
