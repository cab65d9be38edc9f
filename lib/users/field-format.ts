// Version 1 of the format of an app's own fields: JSON, in which a string that starts with "~" is tagged.
// A Date so stays one scalar, which every database can index and compare.
import { types } from 'node:util';
import { transformerRules } from '../output/transformer-metadata';
import { type Class, hasClassSyntax, isRecord } from '../support';
import { invalid } from './errors';
import type { StoredValue } from './store';
import { isStorable } from './text';

const MAX_DEPTH = 32;
const MAX_FIELD_BYTES = 1024 * 1024;

type Path = readonly (string | number)[];

/** Besides `__proto__`, those that MongoDB or its driver gives a meaning; all stores take the same data. */
function isUsableKey(key: string): boolean {
  return isStorable(key) && !key.startsWith('$') && key !== '__proto__' && key !== '_bsontype';
}

function encode(value: unknown, path: Path): StoredValue {
  const refuse = (problem: string): never => {
    throw invalid(path, 'isStorable', problem);
  };
  if (value === null || value === undefined) return null;
  if (typeof value === 'boolean') return value;
  if (typeof value === 'bigint') return `~n${value}`;
  // Adding zero turns -0 into 0, as JSON would.
  if (typeof value === 'number') return Number.isFinite(value) ? value + 0 : refuse('must be a finite number');
  if (typeof value === 'string') {
    if (!isStorable(value)) refuse('must not contain NUL or a lone surrogate');
    return value.startsWith('~') ? `~${value}` : value;
  }
  if (types.isDate(value)) return Number.isNaN(value.getTime()) ? refuse('must be a date') : `~d${value.toISOString()}`;
  if (types.isUint8Array(value)) return `~b${Buffer.from(value).toString('base64')}`;
  if (path.length > MAX_DEPTH) refuse('is nested too deeply');
  if (Array.isArray(value)) return Array.from(value, (item, index) => encode(item, [...path, index]));

  const kind = Object.prototype.toString.call(value).slice('[object '.length, -1);
  // No request can send one of these, so it is the program's mistake.
  if (kind !== 'Object')
    throw new TypeError(`The user's field ${path.join('.')} is a ${kind}, which cannot be stored.`);
  const members = Object.entries(value).filter(([, member]) => member !== undefined);
  if (!members.every(([key]) => isUsableKey(key))) refuse('has a key that cannot be stored');
  return Object.fromEntries(members.map(([key, member]) => [key, encode(member, [...path, key])]));
}

export function encodeField(name: string, value: unknown): StoredValue {
  const stored = encode(value, [name]);
  if (Buffer.byteLength(JSON.stringify(stored)) <= MAX_FIELD_BYTES) return stored;
  throw invalid([name], 'maxLength', 'is too large');
}

function decodeText(text: string): unknown {
  const rest = text.slice(2);
  if (text.startsWith('~d')) return new Date(rest);
  if (text.startsWith('~n')) return BigInt(rest);
  if (text.startsWith('~b')) return Buffer.from(rest, 'base64');
  return text.startsWith('~~') ? text.slice(1) : text;
}

function decode(stored: StoredValue, type: Class | undefined): unknown {
  if (typeof stored === 'string') return decodeText(stored);
  if (Array.isArray(stored)) return stored.map((item) => decode(item, type));
  if (!isRecord(stored)) return stored;
  if (type) return decodeInto(new type(), stored);
  return Object.fromEntries(Object.entries(stored).map(([key, member]) => [key, decode(member, undefined)]));
}

/** The class that `@Type` names for a member, or else that of its initial value. */
function classOf(owner: object, key: string): Class | undefined {
  const rules = transformerRules(Object.getPrototypeOf(owner).constructor, 'in').properties.get(key);
  const declared: unknown = rules?.type?.typeFunction?.({ newObject: owner, object: owner, property: key });
  const initial: unknown = Reflect.get(owner, key);
  const type: unknown = declared ?? (isRecord(initial) ? Object.getPrototypeOf(initial)?.constructor : undefined);
  return hasClassSyntax(type) ? (type as Class) : undefined;
}

/** Sets the stored members on an instance. Those that the store lacks keep their initial values. */
export function decodeInto<T extends object>(instance: T, stored: Readonly<Record<string, StoredValue>>): T {
  for (const [key, member] of Object.entries(stored)) {
    // What was a field once may be a method or getter by now.
    if (key in Object.getPrototypeOf(instance)) continue;
    const isNested = typeof member === 'object' && member !== null;
    Reflect.set(instance, key, decode(member, isNested ? classOf(instance, key) : undefined));
  }
  return instance;
}
