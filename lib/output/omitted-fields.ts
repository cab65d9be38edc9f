import 'reflect-metadata';
import { type AbstractClass, lineage } from '../support';

/** Each property with its name outside the class. */
export type OmittedFields = ReadonlyMap<string, string>;

// `@Exclude` would not do, since a subclass could not declare such a field again.
const omitted = new WeakMap<AbstractClass, OmittedFields>();

export function recordOmittedFields(type: AbstractClass, fields: OmittedFields): void {
  omitted.set(type, fields);
}

/** The fields that `PickType` or `OmitType` has left out, unless a subclass declares them again with a decorator. */
export function omittedFieldsOf(type: AbstractClass): OmittedFields {
  const derived = lineage(type).find((owner) => omitted.has(owner));
  const fields = [...((derived && omitted.get(derived)) ?? [])];
  return new Map(fields.filter(([property]) => !Reflect.hasMetadata('design:type', type.prototype, property)));
}
