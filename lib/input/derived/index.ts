import type * as ClassValidator from 'class-validator';
import { Type } from 'class-transformer';
import { misconfigured } from '../../errors';
import { type AbstractClass, capitalized, type Class, isClass } from '../../support';
import { derive } from './derive';
import { Source } from './source';

/** One page of a longer list. */
export interface Page<Item> {
  /** Those of this page alone. */
  items: Item[];
  /** How many items all the pages have. */
  total: number;
}

type Instances<Types extends readonly unknown[]> = Types extends readonly [AbstractClass<infer First>, ...infer Rest]
  ? First & Instances<Rest>
  : unknown;

const made = new WeakMap<object, { call: readonly unknown[]; type: Class }[]>();

/** Equal calls give one class, which is compiled once and has one name in OpenAPI. */
function once<T>(
  helper: string,
  types: readonly AbstractClass[],
  keys: readonly string[],
  make: () => Class,
): new () => T {
  if (types.length === 0 || !types.every(isClass)) {
    const cure = 'Give it one. If it is undefined, two files may be importing each other.';
    throw misconfigured('FW_BAD_DTO', `${helper} got something that is no class.\n${cure}`);
  }
  if (!Array.isArray(keys) || !keys.every((key) => typeof key === 'string'))
    throw misconfigured('FW_BAD_DTO', `${helper}(${types[0]!.name}) got no list of names.\nGive one, such as ['id'].`);
  const call = [helper, ...types, ...[...keys].sort()];
  const earlier = made.get(types[0]!) ?? [];
  const isSame = (other: readonly unknown[]): boolean =>
    other.length === call.length && other.every((part, index) => part === call[index]);
  let type = earlier.find((each) => isSame(each.call))?.type;
  if (!type) {
    type = make();
    made.set(types[0]!, [...earlier, { call, type }]);
  }
  return type as new () => T;
}

function joined(names: readonly string[]): string {
  return names.map(capitalized).join('And');
}

/**
 * A class whose fields may all be absent, and have no defaults. A field may be null only if it could be before.
 *
 * @example
 * class TaskChanges extends PartialType(NewTask) {}
 */
export function PartialType<T extends object>(type: AbstractClass<T>): new () => Partial<T> {
  return once('PartialType', [type], [], () => derive(`Partial${type.name}`, [new Source(type, {})], true));
}

/** A class with only these fields. A request cannot set the others, and an answer hides them. */
export function PickType<T extends object, const Key extends keyof T & string>(
  type: AbstractClass<T>,
  keys: readonly Key[],
): new () => Pick<T, Key> {
  return once('PickType', [type], keys, () =>
    derive(`${type.name}With${joined(keys)}`, [new Source(type, { pick: keys })]),
  );
}

/** A class without these fields. A request cannot set them, and an answer hides them. */
export function OmitType<T extends object, const Key extends keyof T & string>(
  type: AbstractClass<T>,
  keys: readonly Key[],
): new () => Omit<T, Key> {
  return once('OmitType', [type], keys, () =>
    derive(`${type.name}Without${joined(keys)}`, [new Source(type, { omit: keys })]),
  );
}

/** A class with the fields of all of these. A field that several have must pass the rules of each. */
export function IntersectionType<Types extends readonly [AbstractClass, ...AbstractClass[]]>(
  ...types: Types
): new () => Instances<Types> {
  return once('IntersectionType', types, [], () => {
    const sources = types.map((type) => new Source(type, {}));
    return derive(joined(types.map(({ name }) => name)), sources);
  });
}

/**
 * The class of `{ items, total }`, where each item is of this class.
 *
 * @example
 * `@Get('', { returns: PageType(Task) })`
 */
export function PageType<Item extends object>(item: AbstractClass<Item>): new () => Page<Item> {
  return once('PageType', [item], [], () => {
    const { IsArray, IsInt, Min, ValidateNested } = require('class-validator') as typeof ClassValidator;
    class ItemPage {}
    Reflect.decorate(
      [IsArray(), ValidateNested(), Type(() => item), Reflect.metadata('design:type', Array)],
      ItemPage.prototype,
      'items',
    );
    Reflect.decorate([IsInt(), Min(0), Reflect.metadata('design:type', Number)], ItemPage.prototype, 'total');
    return Object.defineProperty(ItemPage, 'name', { value: `${item.name}Page` });
  });
}
