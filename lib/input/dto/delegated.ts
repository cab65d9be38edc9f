import { plainToInstance } from 'class-transformer';
import { isRecord } from '../../support';

// class-transformer takes time quadratic in the number of an object's keys.
const MAX_KEYS = 1000;

/** A copy without the keys that class-transformer trips over. */
function harmless(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(harmless);
  if (!isRecord(value)) return value;
  const entries = Object.entries(value).filter(([key]) => key !== 'constructor' && key !== '__proto__');
  if (entries.length > MAX_KEYS) throw new RangeError(`An object has more than ${MAX_KEYS} keys.`);
  return Object.fromEntries(entries.map(([key, member]) => [key, harmless(member)]));
}

/** For a `@Type` whose class has no decorators, and so nothing to compile. */
export function buildByLibrary(type: unknown, input: unknown): unknown {
  return plainToInstance(type as new () => object, harmless(input));
}
