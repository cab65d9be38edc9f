import { hash } from 'node:crypto';
import { types } from 'node:util';
import { type AbstractClass, isPlain, lineage, sourceOf } from '../../support';
import { hidesState } from '../hidden-state';
import { UnsupportedValue } from './value-format';

const MAX_DEPTH = 200;
const fingerprints = new WeakMap<object, string>();

/** Two modules may each have a class of one name, and a new release must not read an old one's results. */
export function fingerprint(type: AbstractClass): string {
  if (!fingerprints.has(type)) fingerprints.set(type, hash('sha256', lineage(type).map(sourceOf).join(), 'base64url'));
  return fingerprints.get(type)!;
}

function nameOf(key: string | symbol, holder: object): string {
  if (typeof key === 'string') return `.${key}`;
  const registered = Symbol.keyFor(key);
  if (registered !== undefined) return `@${registered}`;
  // Two such symbols may have one description, so one can be named only by its place in a class.
  const type: unknown = Object.getOwnPropertyDescriptor(holder, 'constructor')?.value;
  if (typeof type !== 'function' || type.prototype !== holder) {
    throw new UnsupportedValue(`the key ${String(key)}, which is not from Symbol.for`);
  }
  const place = Object.getOwnPropertySymbols(holder).indexOf(key);
  return `${fingerprint(type as AbstractClass)} ${place} ${String(key)}`;
}

/** The object, and the prototypes that it has beyond `Object.prototype`. */
function holdersOf(value: object): object[] {
  const holders: object[] = [];
  for (let next = value; next; next = Object.getPrototypeOf(next)) {
    const isObjectPrototype = next !== value && Object.hasOwn(next, '__proto__');
    if (!isObjectPrototype) holders.push(next);
  }
  return holders;
}

/** Every property that can be read: own or inherited, listed or not, fields and getters. Methods are left out. */
function propertiesOf(value: object): [string, unknown][] {
  const properties = new Map<string, unknown>();
  for (const holder of holdersOf(value)) {
    for (const key of Reflect.ownKeys(holder)) {
      if (holder !== value && (key === Symbol.toStringTag || key === Symbol.unscopables)) continue;
      const property: unknown = Reflect.get(value, key);
      const isMethod = typeof property === 'function' && holder !== value;
      if (!isMethod) properties.set(nameOf(key, holder), property);
    }
  }
  return [...properties].sort(([a], [b]) => (a < b ? -1 : 1));
}

/** What a built-in class keeps where no property shows it. */
function contentOf(value: object): unknown {
  if (types.isMap(value) || types.isSet(value)) return [...value];
  if (types.isDate(value) || types.isBoxedPrimitive(value)) return value.valueOf();
  if (Array.isArray(value) || !hidesState(value)) return undefined;
  throw new UnsupportedValue(`an instance of ${value.constructor?.name}`);
}

function describe(value: unknown, depth: number): unknown {
  if (typeof value === 'function' || typeof value === 'symbol') throw new UnsupportedValue(`a ${typeof value}`);
  if (typeof value !== 'object' || value === null) return `${typeof value} ${String(value)}`;
  if (depth > MAX_DEPTH) throw new UnsupportedValue('a circular reference');
  if (types.isUint8Array(value)) return ['bytes', hash('sha256', value, 'base64url')];
  if (value instanceof URL) return ['url', value.href];

  const type: unknown = isPlain(value) ? undefined : Object.getPrototypeOf(value).constructor;
  // The `_id` of Mongoose's ObjectId, for one, is the object itself.
  const properties = propertiesOf(value).map(([name, property]) => [
    name,
    property === value ? 'itself' : describe(property, depth + 1),
  ]);
  const content = describe(contentOf(value), depth + 1);
  return [typeof type === 'function' ? fingerprint(type as AbstractClass) : '', properties, content];
}

/**
 * A digest of all that can be seen of a call's arguments. The key shows only their listed fields with string names, and
 * must stay so, since users and earlier releases invalidate by it. This makes the variant. Throws `UnsupportedValue`.
 */
export function argumentDetails(args: readonly unknown[]): string {
  const objects = args.filter((value) => typeof value === 'object' && value !== null);
  if (objects.length === 0) return '';
  return hash('sha256', JSON.stringify(objects.map((value) => describe(value, 0))), 'base64url');
}
