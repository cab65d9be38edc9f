import { types } from 'node:util';
import { asBytes, isBlob, isPlain, isStream, isThenable } from '../support';
import { classOf, ClassRules, hasRules, isObject } from './class-rules';
import { ClassView } from './class-view';
import { CompiledOutput, type GeneralOutput, MAX_DEPTH, type Slot } from './compiled-output';
import { CopySource } from './copy-source';
import { ANYTHING, type FieldTree } from './field-tree';
import { isoDate } from './iso-date';
import type { TypeHints } from './type-hints';

/**
 * Teaches JSON, and the formats built on it, one more type.
 *
 * @example
 * const money: Encoder<Money> = { matches: (value) => value instanceof Money, encode: (value) => value.format() };
 */
export interface Encoder<T = unknown> {
  /** Whether this encoder takes the value. It is never asked about null or undefined. */
  matches(value: unknown): boolean;
  /** Gives what to send in the value's place. */
  encode(value: T): unknown;
}

/** Picks the instances and BigInts that a format holds natively. */
export type Keep = (value: unknown) => boolean;

/** The parts of a value that somebody else turns into plain data. */
export interface Parts {
  has(value: object): boolean;
  show(part: object): unknown;
}

/** One step towards plain data; the result's members may need steps of their own. */
type Step = (value: never) => unknown;

/** How the instances of one class are shown, unless they have `toJSON`. */
type Form = Step | 'map' | 'rules' | 'members';

const forms = new WeakMap<object, Form>();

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

const toBase64: Step = (bytes) => asBytes(bytes)!.toString('base64');

/** RxJS marks one with `Symbol.observable`, or with a name where that symbol does not exist. */
function isObservable(value: object): boolean {
  return (Reflect.get(Symbol, 'observable') ?? '@@observable') in value && 'subscribe' in value;
}

function formOf(sample: object): Form {
  if (isBytes(sample)) return toBase64;
  if (types.isMap(sample)) return 'map';
  if (types.isRegExp(sample)) return String;
  if (types.isBoxedPrimitive(sample)) return (boxed: object) => boxed.valueOf();
  if (isThenable(sample)) return refuse('a promise', 'Await it first.');
  if (isObservable(sample)) return refuse('an Observable', 'Return firstValueFrom(observable).');
  if (isStream(sample) || isBlob(sample)) return refuse('a stream or Blob', 'Collect it first, or return it alone.');
  if (types.isSet(sample) || types.isTypedArray(sample)) return Array.from;
  return hasRules(classOf(sample)) ? 'rules' : 'members';
}

function hasMembers(value: object): boolean {
  if (isPlain(value)) return true;
  const form = forms.get(Object.getPrototypeOf(value)) ?? formOf(value);
  return form === 'rules' || form === 'members';
}

/** The hints for what `toJSON` or an encoder made of `original`. */
function hintsForCopy(copy: unknown, original: unknown, hints: TypeHints | undefined): TypeHints | undefined {
  if (!isObject(copy) || !isObject(original)) return hints;
  return { ...hints, source: CopySource.of(original, hints?.source) };
}

/** Turns what handlers return into plain data, copying only the parts that need a change. */
export class Serializer {
  /** @internal Has the groups that are turned on, and no class yet. */
  base = ClassRules.NONE;
  readonly #encoders: readonly Encoder[];
  #keep: Keep | undefined;
  #parts: Parts | undefined;
  /** For instances with rules, where no route declares them. */
  #undeclared: Slot | undefined;

  /** The first encoder that matches a value wins. */
  constructor(encoders: readonly Encoder[] = []) {
    this.#encoders = encoders;
  }

  /** @internal One with the same encoders, which also sends the fields of these groups. */
  withGroups(groups: readonly string[]): Serializer {
    const serializer = new Serializer(this.#encoders);
    serializer.base = ClassRules.under(groups);
    return serializer;
  }

  toJson(value: unknown): string {
    return JSON.stringify(this.#plain(value, 0)) ?? 'null';
  }

  toPlain(value: unknown, keep?: Keep, hints?: TypeHints): unknown {
    return (keep ? this.#variant(keep) : this).#plain(value, 0, hints);
  }

  toPlainAround(value: unknown, parts: Parts, keep?: Keep): unknown {
    return this.#variant(keep, parts).#plain(value, 0);
  }

  /**
   * @internal Compiles `toPlain` with these hints, followed by `prune` if `filters` is set. Undefined if there are
   * encoders, since each of them must see every value.
   */
  compile(hints: TypeHints | undefined, tree: FieldTree, filters: boolean): Slot | undefined {
    if (this.#encoders.length > 0 || this.#keep || this.#parts) return undefined;
    const general: GeneralOutput = {
      base: this.base,
      show: (value, depth, given) => this.#plain(value, depth, given),
      hasMembers,
    };
    return new CompiledOutput(general, filters).slotFor(hints, tree);
  }

  #variant(keep: Keep | undefined, parts?: Parts): Serializer {
    const variant = new Serializer(this.#encoders);
    variant.base = this.base;
    variant.#keep = keep;
    variant.#parts = parts;
    return variant;
  }

  #plain(given: unknown, depth: number, hints?: TypeHints): unknown {
    if (this.#parts && isObject(given) && this.#parts.has(given)) return this.#parts.show(given);
    if (this.#encoders.length === 0) return this.#encoded(given, depth, hints);
    const value = this.#encode(given);
    return this.#encoded(value, depth, value === given ? hints : hintsForCopy(value, given, hints));
  }

  #encoded(value: unknown, depth: number, hints: TypeHints | undefined): unknown {
    if (typeof value !== 'object') {
      if (typeof value === 'bigint') return this.#keep?.(value) ? value : value.toString();
      return typeof value === 'function' || typeof value === 'symbol' ? undefined : value;
    }
    if (value === null) return null;
    if (depth > MAX_DEPTH)
      throw new TypeError('The response holds a circular reference, or is nested too deeply to encode.');
    if (Array.isArray(value)) return this.#list(value, depth + 1, hints);

    const prototype = Object.getPrototypeOf(value);
    if (prototype === Object.prototype || prototype === null) return this.#record(value as never, depth + 1, hints);
    if (this.#keep?.(value)) return value;
    const date = prototype === Date.prototype && this.#encoders.length === 0 ? isoDate(value) : undefined;
    if (date !== undefined) return date;
    let form = forms.get(prototype);
    if (!form) {
      // Another realm's plain objects (under Jest, those that Node makes) have another Object.prototype.
      if (Object.getPrototypeOf(prototype) === null) return this.#record(value as never, depth + 1, hints);
      form = formOf(value);
      forms.set(prototype, form);
    }
    return this.#instance(value, form, depth + 1, hints);
  }

  #instance(instance: object, form: Form, depth: number, hints: TypeHints | undefined): unknown {
    const { toJSON } = instance as { toJSON?: unknown };
    if (form !== toBase64 && typeof toJSON === 'function') {
      const json: unknown = toJSON.call(instance);
      if (json !== instance) return this.#plain(json, depth, hintsForCopy(json, instance, hints));
    }
    if (form === 'map') return this.#entries(instance as Map<unknown, unknown>, depth, hints);
    if (form === 'rules') return hints ? this.#view(instance, depth, hints) : this.#byOwnRules(instance, depth);
    if (form !== 'members') return this.#plain(form(instance as never), depth, hints);
    if (isSequence(instance)) return this.#list(Array.from(instance), depth, hints);
    return hints ? this.#view(instance, depth, hints) : this.#members({ ...instance }, depth);
  }

  #encode(value: unknown): unknown {
    if (value === undefined || value === null) return value;
    const encoder = this.#encoders.find((candidate) => candidate.matches(value));
    return encoder ? encoder.encode(value) : value;
  }

  #list(list: unknown[], depth: number, hints: TypeHints | undefined): unknown[] {
    if (hints) {
      const sourceOf = hints.source?.items(this.base);
      const itemHints = { ...hints, isMap: false };
      return Array.from(list, (item, index) =>
        this.#plain(item, depth, sourceOf ? { ...itemHints, source: sourceOf(item, index) } : itemHints),
      );
    }
    let copy: unknown[] | undefined;
    for (let index = 0; index < list.length; index++) {
      const item = list[index];
      const plain = this.#plain(item, depth);
      if (plain === item) continue;
      copy ??= Array.from(list);
      copy[index] = plain;
    }
    return copy ?? list;
  }

  #record(record: Record<string, unknown>, depth: number, hints: TypeHints | undefined): unknown {
    if (typeof record.toJSON === 'function') {
      const json: unknown = record.toJSON();
      if (json !== record) return this.#plain(json, depth, hintsForCopy(json, record, hints));
    }
    if (isSequence(record)) return this.#list(Array.from(record), depth, hints);
    if (!hints) return this.#members(record, depth);
    const isMap = hints.isMap || types.isMap(hints.source?.value);
    return isMap ? this.#entries(Object.entries(record), depth, hints) : this.#view(record, depth, hints);
  }

  #entries(entries: Iterable<[unknown, unknown]>, depth: number, hints: TypeHints | undefined): unknown {
    const shown = Array.from(entries, ([key, item]) => {
      const name = keyOf(key);
      const itemHints = hints && { ...hints, isMap: false, source: hints.source?.member(name, item) };
      return [name, this.#plain(item, depth, itemHints)];
    });
    return Object.fromEntries(shown);
  }

  #view(value: object, depth: number, hints: TypeHints | undefined): unknown {
    return new ClassView(this.base, value, hints).toPlain((member, memberHints) =>
      this.#plain(member, depth, memberHints),
    );
  }

  #byOwnRules(instance: object, depth: number): unknown {
    this.#undeclared ??= this.compile(undefined, ANYTHING, false);
    const compiled = this.#undeclared?.tryMembers(instance, Object.getPrototypeOf(instance), depth);
    return compiled ?? this.#view(instance, depth, undefined);
  }

  #members(record: Record<string, unknown>, depth: number): unknown {
    let copy: Record<string, unknown> | undefined;
    for (const key in record) {
      const member = record[key];
      const plain = this.#plain(member, depth);
      if (plain === member) continue;
      copy ??= { ...record };
      copy[key] = plain;
    }
    return copy ?? record;
  }
}
