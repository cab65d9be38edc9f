import { plainToInstance } from 'class-transformer';
import { transformerRules } from '../../output/transformer-metadata';
import { type Class, hasClassSyntax, isRecord } from '../../support';

// class-transformer takes time quadratic in the number of an object's keys.
const MAX_KEYS = 1000;

/** Without those that class-transformer trips over. */
function keysOf(record: object): string[] {
  const keys = Object.keys(record);
  if (keys.length > MAX_KEYS) throw new RangeError(`An object has more than ${MAX_KEYS} keys.`);
  return keys.length === 0 ? keys : keys.filter((key) => key !== 'constructor' && key !== '__proto__');
}

function harmless(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(harmless);
  if (!isRecord(value)) return value;
  const copy: Record<string, unknown> = {};
  for (const key of keysOf(value)) copy[key] = harmless(value[key]);
  return copy;
}

const ordinary = new WeakMap<Class, boolean>();

/** Whether class-transformer would do no more than assign each key, at many times the cost. */
function isOrdinary(type: Class): boolean {
  if (!ordinary.has(type)) {
    const isOwnClass = hasClassSyntax(type) && !(Symbol.iterator in type.prototype);
    ordinary.set(type, type === Object || (isOwnClass && !transformerRules(type, 'in').exposedOnly));
  }
  return ordinary.get(type)!;
}

function assigned(type: Class, input: unknown): unknown {
  if (Array.isArray(input)) return input.map((item) => assigned(type, item));
  if (!isRecord(input)) return input;
  const instance = new type() as Record<string, unknown>;
  for (const key of keysOf(input)) {
    const inherited = Object.getOwnPropertyDescriptor(type.prototype, key);
    if ((inherited && !inherited.set) || typeof instance[key] === 'function') continue;
    // Unlike an assignment, this passes over a getter that has no setter.
    Reflect.set(instance, key, harmless(input[key]));
  }
  return instance;
}

/** For a `@Type` whose class has no decorators, and so nothing to compile. */
export function buildUndecorated(type: unknown, input: unknown): unknown {
  if (isOrdinary(type as Class)) return assigned(type as Class, input);
  return plainToInstance(type as new () => object, harmless(input));
}
