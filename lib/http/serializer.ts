import { types } from 'node:util';
import type { AbstractClass } from './class';
import { classView, withoutExcluded } from './class-view';
import { isThenable } from './maybe-async';
import { asBytes } from './response';
import { isStream } from './streams';

/**
 * Teaches JSON, and the formats built on it, one more type.
 *
 * @example
 * const money: Encoder<Money> = { matches: (value) => value instanceof Money, encode: (value) => value.format() };
 */
export interface Encoder<T = unknown> {
  matches(value: unknown): boolean;
  encode(value: T): unknown;
}

/** One step towards plain data; the result's members may need steps of their own. */
type Step = (value: never) => unknown;

const MAX_DEPTH = 500;
const steps = new WeakMap<object, Step>();

function refuse(what: string, cure: string): Step {
  return () => {
    throw new TypeError(`The response holds ${what}, which cannot be encoded. ${cure}`);
  };
}

function stepFor(sample: object): Step {
  if (types.isUint8Array(sample) || types.isAnyArrayBuffer(sample))
    return (bytes) => asBytes(bytes)!.toString('base64');
  const type = Object.getPrototypeOf(sample).constructor as AbstractClass | undefined;
  const isInstance = typeof type === 'function' && type.prototype !== undefined;
  if ('toJSON' in Object.getPrototypeOf(sample)) {
    const hide = isInstance ? withoutExcluded(type) : (json: unknown) => json;
    return (value: { toJSON(): unknown }) => {
      const json = value.toJSON();
      return hide(json === value ? { ...value } : json);
    };
  }
  if (types.isMap(sample)) return (map: Map<unknown, unknown>) => Object.fromEntries(map);
  if (types.isRegExp(sample)) return String;
  if (types.isBoxedPrimitive(sample)) return (boxed: object) => boxed.valueOf();
  if (isThenable(sample)) return refuse('a promise', 'Await it first.');
  if (isStream(sample)) return refuse('a stream', 'Collect it first, or return it alone.');
  if (types.isSet(sample) || types.isTypedArray(sample)) return Array.from;
  // A class with members of its own that is also iterable, such as a page of results, is shown by those members.
  if (Symbol.iterator in sample && ('next' in sample || Object.keys(sample).length === 0)) return Array.from;
  return (isInstance && classView(type)) || ((instance: object) => ({ ...instance }));
}

/** Turns what handlers return into plain data, copying only the parts that need a change. */
export class Serializer {
  readonly #encoders: readonly Encoder[];

  /** The first encoder that matches a value wins. */
  constructor(encoders: readonly Encoder[] = []) {
    this.#encoders = encoders;
  }

  toJson(value: unknown): string {
    return JSON.stringify(this.#plain(value, 0)) ?? 'null';
  }

  toPlain(value: unknown): unknown {
    return this.#plain(value, 0);
  }

  #plain(given: unknown, depth: number): unknown {
    const value = this.#encoders.length === 0 ? given : this.#encode(given);
    if (typeof value !== 'object') return typeof value === 'bigint' ? value.toString() : value;
    if (value === null) return null;
    if (depth > MAX_DEPTH) throw new TypeError('The response holds a circular reference, which cannot be encoded.');
    if (Array.isArray(value)) return this.#list(value, depth + 1);

    const prototype = Object.getPrototypeOf(value);
    if (prototype === Object.prototype || prototype === null) return this.#record(value as never, depth + 1);
    let step = steps.get(prototype);
    if (!step) {
      // Another realm's plain objects (under Jest, those that Node makes) have another Object.prototype.
      if (Object.getPrototypeOf(prototype) === null) return this.#record(value as never, depth + 1);
      steps.set(prototype, (step = stepFor(value)));
    }
    return this.#plain(step(value as never), depth + 1);
  }

  #encode(value: unknown): unknown {
    if (value === undefined || value === null) return value;
    const encoder = this.#encoders.find((candidate) => candidate.matches(value));
    return encoder ? encoder.encode(value) : value;
  }

  #list(list: unknown[], depth: number): unknown[] {
    let copy: unknown[] | undefined;
    for (let index = 0; index < list.length; index++) {
      const item = list[index];
      const plain = this.#plain(item, depth);
      if (plain !== item) (copy ??= Array.from(list))[index] = plain;
    }
    return copy ?? list;
  }

  #record(record: Record<string, unknown>, depth: number): unknown {
    if (typeof record.toJSON === 'function') return this.#plain(record.toJSON(), depth);
    if (Symbol.iterator in record && 'next' in record) return this.#list(Array.from(record as never), depth);
    let copy: Record<string, unknown> | undefined;
    for (const key in record) {
      const member = record[key];
      const plain = this.#plain(member, depth);
      if (plain !== member) (copy ??= { ...record })[key] = plain;
    }
    return copy ?? record;
  }
}
