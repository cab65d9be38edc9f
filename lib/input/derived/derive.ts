import { misconfigured } from '../../errors';
import { isOpaqueType, propertyType } from '../../injection/reflection';
import type { AbstractClass, Class } from '../../support';
import { descriptionOf, descriptions } from '../dto/description';
import { partialFields } from '../dto/presence';
import { fieldSchemas } from '../dto/schema-decorator';
import { copyTransforms } from './copy-transforms';
import { copyValidation } from './copy-validation';
import type { Members, Source } from './source';

/** Gives the members of a new instance. Each gets values of its own, since one may be a list or the time. */
function compileInitials(sources: readonly Source[], isPartial: boolean): () => Members {
  const blanks: Members = {};
  const valued: { type: Class; keys: string[] }[] = [];
  for (const { type, sample, kept } of sources) {
    const own = Object.keys(sample).filter((key) => kept.has(key));
    for (const key of own) blanks[key] = undefined;
    const keys = own.filter((key) => sample[key] !== undefined);
    if (keys.length > 0 && !isPartial) valued.push({ type: type as Class, keys });
  }
  return () => {
    const members = { ...blanks };
    for (const { type, keys } of valued) {
      const instance = new type() as Members;
      for (const key of keys) members[key] = instance[key];
    }
    return members;
  };
}

/** What checks and shows the value of a field, where that is a schema or a class. */
function modelOf({ type, rules }: Source, property: string): unknown {
  const { typeFunction, options } = rules.out.properties.get(property)?.type ?? {};
  const reflected = propertyType(type.prototype, property);
  const named: unknown = typeFunction?.length === 0 ? typeFunction() : typeFunction;
  const model = fieldSchemas.inherited(type, property).at(-1) ?? options?.discriminator ?? named ?? reflected;
  return typeof model === 'object' || !isOpaqueType(model) ? model : undefined;
}

/** A field has one type, so one of two would lose its rules, and with them what it hides. */
function refuseClash(property: string, sources: readonly Source[]): void {
  if (sources.length < 2) return;
  const models = new Set(sources.map((source) => modelOf(source, property)).filter(Boolean));
  if (models.size < 2) return;
  const names = sources.map(({ type }) => type.name).join(' and ');
  const cure = 'Leave it out of all but one with OmitType.';
  throw misconfigured(
    'FW_BAD_DTO',
    `${names} give ${property} different types, so they have no intersection.\n${cure}`,
  );
}

function copyDeclaration(target: AbstractClass, property: string, source: Source): void {
  const { type, prototypeMembers } = source;
  const descriptor = prototypeMembers.get(property);
  if (descriptor) Object.defineProperty(target.prototype, property, descriptor);
  const reflected = propertyType(type.prototype, property);
  const isVaguer = reflected === Object && propertyType(target.prototype, property) !== undefined;
  if (reflected && !isVaguer) Reflect.defineMetadata('design:type', reflected, target.prototype, property);
  const schema = fieldSchemas.inherited(type, property).at(-1);
  if (schema) fieldSchemas.add(target, property, schema);
  if (descriptions.owner(type, property)) descriptions.add(target, property, descriptionOf(type, property));
}

function markIfPartial(target: AbstractClass, property: string, sources: readonly Source[], isPartial: boolean): void {
  const marks = sources.map(({ type }) => partialFields.inherited(type, property).at(-1));
  if (isPartial || marks.every(Boolean))
    partialFields.add(target, property, { initial: sources[0]!.sample[property] ?? marks[0]?.initial });
}

/**
 * Makes a class with the chosen members of its sources. Their decorators are recorded again in each library's own store,
 * so the class is compiled as one that was written out would be, and works with `validate` and `instanceToPlain` too.
 */
export function derive(name: string, sources: readonly Source[], isPartial = false): Class {
  const initials = compileInitials(sources, isPartial);
  class Derived {
    constructor() {
      Object.assign(this, initials());
    }
  }
  Object.defineProperty(Derived, 'name', { value: name });

  for (const property of new Set(sources.flatMap(({ kept }) => [...kept]))) {
    const owners = sources.filter(({ kept }) => kept.has(property));
    refuseClash(property, owners);
    for (const owner of owners) copyDeclaration(Derived, property, owner);
    copyValidation(Derived, property, owners, isPartial);
    markIfPartial(Derived, property, owners, isPartial);
  }
  copyTransforms(Derived, sources, isPartial);
  return Derived;
}
