import { types } from 'node:util';
import { TransformationType, type TypeOptions } from 'class-transformer';
import { type AbstractClass, isClass, isPlain, isRecord } from './class';
import { type PropertyRules, transformerRules } from './transformer-metadata';

/** Gives the members of an instance that may leave the process, under their outside names. */
export type ClassView = (instance: object) => object;

const views = new WeakMap<AbstractClass, ClassView | undefined>();

/** `@Type(() => User)` holds for a plain object in that property too, so its excluded members stay hidden. */
function asDeclared(value: unknown, type: AbstractClass, options: TypeOptions | undefined): unknown {
  if (Array.isArray(value) || types.isSet(value)) return Array.from(value, (item) => asDeclared(item, type, options));
  if (types.isMap(value)) return new Map(Array.from(value, ([key, item]) => [key, asDeclared(item, type, options)]));
  if (!isRecord(value) || !isPlain(value)) return value;
  const { property, subTypes } = options?.discriminator ?? {};
  const actual = subTypes?.find(({ name }) => name === value[property!])?.value ?? type;
  return classView(actual)?.(value) ?? value;
}

function memberOf(instance: Record<string, unknown>, key: string, rules: PropertyRules): unknown {
  let value = instance[key];
  if (typeof value === 'function' && rules.exposed) value = value.call(instance);
  for (const transform of rules.transforms) {
    value = transform({ value, key, obj: instance, type: TransformationType.CLASS_TO_PLAIN, options: {} });
  }
  const type = rules.type?.typeFunction?.({ newObject: {}, object: instance, property: key });
  return isClass(type) ? asDeclared(value, type, rules.type?.options) : value;
}

function compileView(type: AbstractClass): ClassView | undefined {
  const { exposedOnly, properties } = transformerRules(type, 'out');
  if (!exposedOnly && properties.size === 0) return undefined;
  const exposed = [...properties].filter(([, rules]) => rules.exposed).map(([key]) => key);

  return (instance) => {
    const members = instance as Record<string, unknown>;
    const view: Record<string, unknown> = Object.create(null);
    for (const key of exposedOnly ? exposed : new Set([...Object.keys(instance), ...exposed])) {
      const rules = properties.get(key);
      if (!rules) view[key] = members[key];
      else if (!rules.excluded) view[rules.name] = memberOf(members, key, rules);
    }
    return view;
  };
}

/** Undefined for a class that has no class-transformer decorators. */
export function classView(type: AbstractClass): ClassView | undefined {
  if (!views.has(type)) views.set(type, compileView(type));
  return views.get(type);
}

/** Removes what `@Exclude` hides from the result of a class's own `toJSON`. */
export function withoutExcluded(type: AbstractClass): (json: unknown) => unknown {
  const hidden = [...transformerRules(type, 'out').properties]
    .filter(([, rules]) => rules.excluded)
    .map(([key]) => key);
  if (hidden.length === 0) return (json) => json;
  return (json) =>
    isRecord(json) ? Object.fromEntries(Object.entries(json).filter(([key]) => !hidden.includes(key))) : json;
}
