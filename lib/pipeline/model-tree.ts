import { HttpResponse } from '../http/response';
import { type Profile, profileOf, USUAL_PROFILE } from '../input/dto/profile';
import { type Field, isDto, nestedTypes, shapeOf } from '../input/dto/shape';
import { DATE } from '../input/scalars';
import { isStandardSchema, jsonSchemaOf, type StandardSchema } from '../input/standard-schema';
import { isObject } from '../output/class-rules';
import { ANYTHING, type Children, NO_FIELDS, type FieldTree } from '../output/field-tree';
import { treeOfJsonSchema } from '../output/schema-tree';
import { type Level, responseGroupsAt } from '../routing/level';
import { type Class, ignore, isClass, isThenable, lineage } from '../support';

type Members = Record<string, unknown>;

const ISO_DATE = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$/;

function isResponseClass(type: Class): boolean {
  return lineage(type).includes(HttpResponse);
}

/** Whether a class is shown by its fields, and has some, with or without decorators. */
export function hasFields(type: unknown): type is Class {
  if (isDto(type)) return true;
  if (!isClass(type) || isResponseClass(type)) return false;
  const hasOwnForm = ['toJSON', Symbol.iterator, Symbol.asyncIterator].some((key) => key in type.prototype);
  return !hasOwnForm && shapeOf(type, 'out').fields.length > 0;
}

/** The profile under which a level's models show their fields. */
export function outputProfileAt(level: Level): Profile {
  return profileOf({ groups: responseGroupsAt(level) }, level.label);
}

/** Whether a profile's groups add a field to this class, or to one inside it. */
export function gainsFields(type: Class, profile: Profile): boolean {
  const types = new Set([type]);
  for (const each of types) {
    const { fields } = shapeOf(each, 'out', profile);
    if (fields.length > shapeOf(each, 'out').fields.length) return true;
    for (const inner of fields.flatMap((field) => [field.statedType, ...nestedTypes(field)]))
      if (hasFields(inner)) types.add(inner);
  }
  return false;
}

function dependsOnParent({ transformer }: Field): boolean {
  return Boolean(transformer?.type?.typeFunction?.length);
}

function isUntyped({ nested, dto, dynamic, schema, transformer }: Field): boolean {
  return nested !== undefined && !dto && !dynamic && !schema && !transformer?.type?.typeFunction;
}

/** Each field, as `Class.property`, that has `@ValidateNested` and no known class, at any depth of these models. */
export function untypedFields(models: readonly unknown[], profile: Profile): string[] {
  const classes = models.flat(Infinity).filter((model) => !isStandardSchema(model));
  const types = new Set(classes.filter(isDto));
  const found: string[] = [];
  for (const type of types) {
    for (const field of shapeOf(type, 'out', profile).fields) {
      if (isUntyped(field)) found.push(`${type.name}.${field.property}`);
      for (const inner of nestedTypes(field)) types.add(inner);
    }
  }
  return found;
}

function eachItem(tree: FieldTree): FieldTree {
  return () => () => tree;
}

/** A tree of records, which holds for the items of a list too. */
function recordsOf(children: (record: Members) => Children): FieldTree {
  const tree: FieldTree = (value) => (Array.isArray(value) ? () => tree : children(value as Members));
  return tree;
}

function treeOfExample(example: unknown): FieldTree {
  if (!isObject(example)) return NO_FIELDS;
  return () => (key) => (Object.hasOwn(example, key) ? treeOfExample((example as Members)[key]) : undefined);
}

function withDates(value: object): unknown {
  const revive = (_: string, member: unknown): unknown =>
    typeof member === 'string' && ISO_DATE.test(member) ? new Date(member) : member;
  return JSON.parse(JSON.stringify(value), revive);
}

/** A schema that gives no JSON Schema shows what it declares only by what it keeps of a value. */
function treeByValidation(schema: StandardSchema): FieldTree {
  const validate = (value: unknown): { value?: unknown; issues?: readonly { message: string }[] } => {
    const outcome = schema['~standard'].validate(value);
    if (!isThenable(outcome)) return outcome as { value?: unknown };
    outcome.then(ignore, ignore);
    throw new TypeError('filterResponses cannot use an asynchronous schema that gives no JSON Schema.');
  };
  return (value) => {
    const asSent = validate(value);
    const outcome = asSent.issues ? validate(withDates(value)) : asSent;
    if (!outcome.issues) return treeOfExample(outcome.value)(value);
    throw new TypeError('The response does not fit its schema, so filterResponses cannot tell what it may hold.');
  };
}

/** Builds the trees of a route's models, which are the fields that the OpenAPI document shows. */
export class Trees {
  readonly #filters: boolean;
  readonly #profile: Profile;
  readonly #classes = new Map<Class, FieldTree>();

  /** `filters` is false where the field tree only serves a warning, which is no reason to run the app's code on an answer. */
  constructor(filters: boolean, profile = USUAL_PROFILE) {
    this.#profile = profile;
    this.#filters = filters;
  }

  ofModel(model: unknown): FieldTree {
    if (Array.isArray(model)) {
      const item = this.ofModel(model[0]);
      if (item === ANYTHING) return item;
      // A format that writes a list item by item shows each item alone.
      const list: FieldTree = (value) => (Array.isArray(value) ? () => item : item(value));
      list.names = item.names;
      return list;
    }
    if (isStandardSchema(model)) return this.#ofSchema(model);
    if (!isClass(model) || isResponseClass(model)) return ANYTHING;
    const isBuiltIn = model === Reflect.get(globalThis, model.name);
    return isBuiltIn ? ANYTHING : this.#ofClass(model);
  }

  #ofSchema(schema: StandardSchema): FieldTree {
    const jsonSchema = jsonSchemaOf(schema, 'output');
    if (jsonSchema) return treeOfJsonSchema(jsonSchema, jsonSchemaOf(schema, 'input'));
    return this.#filters ? treeByValidation(schema) : ANYTHING;
  }

  #ofClass(type: Class): FieldTree {
    const known = this.#classes.get(type);
    if (known) return known;
    const fields = new Map<string | number, (parent: Members) => FieldTree>();
    const tree = recordsOf((record) => (key) => fields.get(key)?.(record));
    // Listed before its fields are read, so that it can contain itself.
    this.#classes.set(type, tree);
    const declared = shapeOf(type, 'out', this.#profile).fields;
    for (const field of declared) fields.set(field.name, this.#ofField(field));
    if (!declared.some(dependsOnParent)) tree.names = declared.map(({ name }) => name);
    return tree;
  }

  #ofField(field: Field): (parent: Members) => FieldTree {
    const build = (parent: Members): FieldTree => {
      if (field.schema) return this.#ofSchema(field.schema);
      const item = this.#ofItem(field, parent);
      return field.container === 'map' ? eachItem(item) : item;
    };
    if (dependsOnParent(field)) return this.#filters ? build : () => ANYTHING;
    const tree = build({});
    return () => tree;
  }

  #ofItem(field: Field, parent: Members): FieldTree {
    const { typeFunction, options } = field.transformer?.type ?? {};
    const named: unknown = typeFunction?.({ newObject: parent, object: parent, property: field.property });
    const type = hasFields(named) ? named : field.dto;
    const isPrimitive =
      field.declared !== undefined && field.declared !== DATE && !field.transformer?.transforms.length;
    const open = isPrimitive || options?.discriminator ? NO_FIELDS : ANYTHING;
    const base = type ? this.#ofClass(type) : open;
    if (!options?.discriminator) return base;

    const { property, subTypes } = options.discriminator;
    const byTag = new Map<unknown, FieldTree>(subTypes.map(({ name, value }) => [name, this.#ofClass(value)]));
    return recordsOf((record) => {
      const children = (byTag.get(record[property]) ?? base)(record);
      return (key) => (key === property ? NO_FIELDS : children(key));
    });
  }
}
