import { types } from 'node:util';
import type { AbstractClass } from './class';
import { classView, withoutExcluded } from './class-view';
import { isThenable } from './maybe-async';
import { asBytes, isBlob } from './response';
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

export function isBytes(value: unknown): boolean {
  return types.isUint8Array(value) || types.isAnyArrayBuffer(value) || types.isDataView(value);
}

/** An iterable with members of its own, such as a page of results, is shown by those members. */
function isSequence(value: object): value is Iterable<unknown> {
  if (!(Symbol.iterator in value)) return false;
  return typeof (value as Partial<Iterator<unknown>>).next === 'function' || Object.keys(value).length === 0;
}

function keyOf(key: unknown): string {
  const shown: unknown = (key as Partial<Date> | undefined)?.toJSON?.() ?? key;
  // Every such key would become "[object Object]", and all but one entry would be lost.
  if (typeof shown === 'object' && shown?.toString === Object.prototype.toString)
    throw new TypeError('The response holds a Map with objects as keys, which cannot be encoded. Give its entries.');
  return String(shown);
}

const mapStep: Step = (map: Map<unknown, unknown>) =>
  Object.fromEntries(Array.from(map, ([key, value]) => [keyOf(key), value]));

function stepFor(sample: object): Step {
  if (isBytes(sample)) return (bytes) => asBytes(bytes)!.toString('base64');
  const type = Object.getPrototypeOf(sample).constructor as AbstractClass | undefined;
  const isInstance = typeof type === 'function' && type.prototype !== undefined;
  if ('toJSON' in Object.getPrototypeOf(sample)) {
    const hide = isInstance ? withoutExcluded(type) : (json: unknown) => json;
    return (value: { toJSON(): unknown }) => {
      const json = value.toJSON();
      return hide(json === value ? { ...value } : json);
    };
  }
  if (types.isMap(sample)) return mapStep;
  if (types.isRegExp(sample)) return String;
  if (types.isBoxedPrimitive(sample)) return (boxed: object) => boxed.valueOf();
  if (isThenable(sample)) return refuse('a promise', 'Await it first.');
  if (isStream(sample) || isBlob(sample)) return refuse('a stream or Blob', 'Collect it first, or return it alone.');
  if (types.isSet(sample) || types.isTypedArray(sample)) return Array.from;
  const view = isInstance && classView(type);
  return view || ((instance: object) => (isSequence(instance) ? Array.from(instance) : { ...instance }));
}

/** Turns what handlers return into plain data, copying only the parts that need a change. */
export class Serializer {
  readonly #encoders: readonly Encoder[];
  #keep: ((value: unknown) => boolean) | undefined;

  /** The first encoder that matches a value wins. */
  constructor(encoders: readonly Encoder[] = []) {
    this.#encoders = encoders;
  }

  toJson(value: unknown): string {
    return JSON.stringify(this.#plain(value, 0)) ?? 'null';
  }

  toPlain(value: unknown, keep?: (value: unknown) => boolean): unknown {
    if (!keep) return this.#plain(value, 0);
    const keeping = new Serializer(this.#encoders);
    keeping.#keep = keep;
    return keeping.#plain(value, 0);
  }

  #plain(given: unknown, depth: number): unknown {
    const value = this.#encoders.length === 0 ? given : this.#encode(given);
    if (typeof value !== 'object') {
      if (typeof value === 'bigint') return this.#keep?.(value) ? value : value.toString();
      return typeof value === 'function' || typeof value === 'symbol' ? undefined : value;
    }
    if (value === null) return null;
    if (depth > MAX_DEPTH)
      throw new TypeError('The response holds a circular reference, or is nested too deeply to encode.');
    if (Array.isArray(value)) return this.#list(value, depth + 1);

    const prototype = Object.getPrototypeOf(value);
    if (prototype === Object.prototype || prototype === null) return this.#record(value as never, depth + 1);
    if (this.#keep?.(value)) return value;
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
    if (typeof record.toJSON === 'function') {
      const json: unknown = record.toJSON();
      if (json !== record) return this.#plain(json, depth);
    }
    if (isSequence(record)) return this.#list(Array.from(record), depth);
    let copy: Record<string, unknown> | undefined;
    for (const key in record) {
      const member = record[key];
      const plain = this.#plain(member, depth);
      if (plain !== member) (copy ??= { ...record })[key] = plain;
    }
    return copy ?? record;
  }
}
