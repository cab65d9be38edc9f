import { types } from 'node:util';
import { isPlain, ownBytes } from '../../support';
import { hasSymbolKeys, hidesState } from '../hidden-state';

/** JSON, in which a list's first item names what the rest of it stands for. */
type Packed = null | boolean | number | string | Packed[];

export class UnsupportedValue extends Error {}

const MAX_DEPTH = 200;

function packObject(value: object, inner: (member: unknown) => Packed, isKey: boolean): Packed {
  const className = String(Object.getPrototypeOf(value)?.constructor?.name);
  const members = (): Packed[] => {
    const entries = Object.entries(value);
    return (isKey ? entries.sort(([a], [b]) => (a < b ? -1 : 1)) : entries).flat().map(inner);
  };
  // By name too, since a subclass would come back as its base.
  if (Array.isArray(value) && className === 'Array') return ['list', ...Array.from(value, inner)];
  if (types.isDate(value) && className === 'Date') return ['date', inner(value.getTime())];
  if (types.isSet(value) && className === 'Set') return ['set', ...Array.from(value, inner)];
  if (types.isMap(value) && className === 'Map') return ['map', ...[...value].flat().map(inner)];
  if (types.isUint8Array(value) && /^(Buffer|Uint8Array)$/.test(className))
    return [className, Buffer.from(value).toString('base64')];
  if (value instanceof URL) return ['url', value.href];
  if (isPlain(value)) return ['object', ...members()];
  // An argument is never rebuilt, so a DTO will do, as long as its fields can be seen.
  if (isKey && !hidesState(value)) return [className, ...members()];
  throw new UnsupportedValue(`an instance of ${className}`);
}

function pack(value: unknown, isKey: boolean, depth: number): Packed {
  if (value === null || typeof value === 'string' || typeof value === 'boolean') return value;
  if (value === undefined) return ['undefined'];
  if (typeof value === 'bigint') return ['bigint', String(value)];
  if (Object.is(value, -0)) return ['number', '-0'];
  if (typeof value === 'number') return Number.isFinite(value) ? value : ['number', String(value)];
  if (typeof value !== 'object') throw new UnsupportedValue(`a ${typeof value}`);
  if (depth > MAX_DEPTH) throw new UnsupportedValue('a circular reference');
  return packObject(value, (member) => pack(member, isKey, depth + 1), isKey);
}

function pairs(items: unknown[]): [string, unknown][] {
  return Array.from({ length: items.length / 2 }, (_, index) => [items[2 * index] as string, items[2 * index + 1]]);
}

const UNPACKERS: Record<string, (parts: never[]) => unknown> = {
  undefined: () => undefined,
  bigint: ([digits]) => BigInt(digits!),
  number: ([text]) => Number(text),
  list: (items) => items,
  date: ([time]) => new Date(time!),
  set: (items) => new Set(items),
  map: (items) => new Map(pairs(items)),
  Buffer: ([text]) => ownBytes(Buffer.from(text!, 'base64')),
  Uint8Array: ([text]) => new Uint8Array(Buffer.from(text!, 'base64')),
  url: ([href]) => new URL(href!),
  object: (items) => Object.fromEntries(pairs(items)),
};

function unpack(packed: Packed): unknown {
  return Array.isArray(packed) ? UNPACKERS[packed[0] as string]!(packed.slice(1).map(unpack) as never[]) : packed;
}

/** Text that is equal only for equal arguments. Throws `UnsupportedValue`. */
export function encodeArguments(args: readonly unknown[]): string {
  return args.map((value) => JSON.stringify(pack(value, true, 0))).join();
}

/** Throws `UnsupportedValue` for what `decodeValue` could not give back as it was. */
export function encodeValue(value: unknown): Buffer {
  return Buffer.from(JSON.stringify(pack(value, false, 0)));
}

/** Whether a value that `encodeValue` accepts has fields that it leaves out: under symbols, or named ones on a list. */
export function losesFields(value: unknown): boolean {
  if (typeof value !== 'object' || value === null || types.isUint8Array(value) || value instanceof URL) return false;
  if (hasSymbolKeys(value)) return true;
  if (isPlain(value)) return Object.values(value).some(losesFields);
  if (Array.isArray(value)) return Object.keys(value).length > value.length || value.some(losesFields);
  if (Object.keys(value).length > 0) return true;
  return (types.isMap(value) || types.isSet(value)) && [...value].some(losesFields);
}

export function decodeValue(bytes: Buffer): unknown {
  return unpack(JSON.parse(bytes.toString()) as Packed);
}
