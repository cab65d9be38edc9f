import { type Class, codeOf, quote } from '../../support';
import type { Shape } from './shape';

/** A private member, a setter, or `this` being handed to other code. */
const NEEDS_IDENTITY = /#|\bset\s+\S+\s*\(|(?<!Object\.assign\()\bthis\s*[,;)}\]]/;

/** Whether another object with the same prototype and properties can stand in for an instance. */
function isCopyable(type: Class, sample: object): boolean {
  if (NEEDS_IDENTITY.test(codeOf(type))) return false;
  const isOrdinary = (key: string | symbol): boolean => {
    const { writable, enumerable } = Object.getOwnPropertyDescriptor(sample, key)!;
    return typeof key === 'string' && writable === true && enumerable === true && !(key in type.prototype);
  };
  try {
    // This throws on a function, which may have captured the instance.
    structuredClone(sample);
  } catch {
    return false;
  }
  return Reflect.ownKeys(sample).every(isOrdinary);
}

/** Makes empty objects with the class's prototype, which V8 sizes to their use, unlike those of `Object.create`. */
export function copyConstructorOf(type: Class): unknown {
  function Copy(): void {}
  Copy.prototype = type.prototype;
  return Copy;
}

/**
 * Source that returns `instance` without the fields that have no value, which would erase stored values in
 * `Object.assign(entity, dto)`. It copies the others if it can: `delete` is slow, and leaves a large hash table.
 */
export function returnWithoutBlanks({ type, fields, blanks }: Shape): string[] {
  if (blanks.length === 0) return ['return instance;'];
  const member = (key: string): string => `instance[${quote(key)}]`;
  const sample = new type() as object;
  if (!isCopyable(type, sample)) {
    // Some versions of V8 keep an object compact if what is deleted is the last property that it got.
    const deletions = blanks.toReversed().map((key) => `if (${member(key)} === undefined) delete ${member(key)};`);
    return [...deletions, 'walk.countCostlyInstance();', 'return instance;'];
  }

  const keys = new Set([...Object.keys(sample), ...fields.filter(({ open }) => open).map(({ property }) => property)]);
  const isComplete = blanks.map((key) => `${member(key)} !== undefined`).join(' && ');
  return [
    // The walk knows a refused instance by its identity, and no handler will see it.
    `if ((${isComplete}) || walk.hasRefused(instance)) return instance;`,
    'const copy = new Copy();',
    ...[...keys].map((key) => `if (${member(key)} !== undefined) copy[${quote(key)}] = ${member(key)};`),
    'return copy;',
  ];
}
