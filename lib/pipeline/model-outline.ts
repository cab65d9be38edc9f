import { HttpResponse } from '../http/response';
import { type Field, isDto, shapeOf } from '../input/dto/shape';
import { DATE } from '../input/scalars';
import { isStandardSchema, jsonSchemaOf, type StandardSchema } from '../input/standard-schema';
import { isObject } from '../output/class-rules';
import { ANYTHING, type Children, NO_FIELDS, type Outline } from '../output/outline';
import { outlineOfJsonSchema } from '../output/schema-outline';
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

function eachItem(outline: Outline): Outline {
  return () => () => outline;
}

/** An outline of records, which holds for the items of a list too. */
function recordsOf(children: (record: Members) => Children): Outline {
  const outline: Outline = (value) => (Array.isArray(value) ? () => outline : children(value as Members));
  return outline;
}

function outlineOfExample(example: unknown): Outline {
  if (!isObject(example)) return NO_FIELDS;
  return () => (key) => (Object.hasOwn(example, key) ? outlineOfExample((example as Members)[key]) : undefined);
}

function withDates(value: object): unknown {
  const revive = (_: string, member: unknown): unknown =>
    typeof member === 'string' && ISO_DATE.test(member) ? new Date(member) : member;
  return JSON.parse(JSON.stringify(value), revive);
}

/** A schema that gives no JSON Schema shows what it declares only by what it keeps of a value. */
function outlineByValidation(schema: StandardSchema): Outline {
  const validate = (value: unknown): { value?: unknown; issues?: readonly { message: string }[] } => {
    const outcome = schema['~standard'].validate(value);
    if (!isThenable(outcome)) return outcome as { value?: unknown };
    outcome.then(ignore, ignore);
    throw new TypeError('filterResponses cannot use an asynchronous schema that gives no JSON Schema.');
  };
  return (value) => {
    const asSent = validate(value);
    const outcome = asSent.issues ? validate(withDates(value)) : asSent;
    if (!outcome.issues) return outlineOfExample(outcome.value)(value);
    throw new TypeError('The response does not fit its schema, so filterResponses cannot tell what it may hold.');
  };
}

/** Builds the outlines of a route's models, which are the fields that the OpenAPI document shows. */
export class Outlines {
  readonly #filters: boolean;
  readonly #classes = new Map<Class, Outline>();

  /** `filters` is false where the outline only serves a warning, which is no reason to run the app's code on an answer. */
  constructor(filters: boolean) {
    this.#filters = filters;
  }

  ofModel(model: unknown): Outline {
    if (Array.isArray(model)) {
      const item = this.ofModel(model[0]);
      // A format that writes a list item by item shows each item alone.
      return item === ANYTHING ? item : (value) => (Array.isArray(value) ? () => item : item(value));
    }
    if (isStandardSchema(model)) return this.#ofSchema(model);
    if (!isClass(model) || isResponseClass(model)) return ANYTHING;
    const isBuiltIn = model === Reflect.get(globalThis, model.name);
    return isBuiltIn ? ANYTHING : this.#ofClass(model);
  }

  #ofSchema(schema: StandardSchema): Outline {
    const jsonSchema = jsonSchemaOf(schema, 'output');
    if (jsonSchema) return outlineOfJsonSchema(jsonSchema);
    return this.#filters ? outlineByValidation(schema) : ANYTHING;
  }

  #ofClass(type: Class): Outline {
    const known = this.#classes.get(type);
    if (known) return known;
    const fields = new Map<string | number, (parent: Members) => Outline>();
    const outline = recordsOf((record) => (key) => fields.get(key)?.(record));
    // Listed before its fields are read, so that it can contain itself.
    this.#classes.set(type, outline);
    for (const field of shapeOf(type, 'out').fields) fields.set(field.name, this.#ofField(field));
    return outline;
  }

  #ofField(field: Field): (parent: Members) => Outline {
    const build = (parent: Members): Outline => {
      if (field.schema) return this.#ofSchema(field.schema);
      const item = this.#ofItem(field, parent);
      return field.container === 'map' ? eachItem(item) : item;
    };
    const dependsOnParent = Boolean(field.transformer?.type?.typeFunction?.length);
    if (dependsOnParent) return this.#filters ? build : () => ANYTHING;
    const outline = build({});
    return () => outline;
  }

  #ofItem(field: Field, parent: Members): Outline {
    const { typeFunction, options } = field.transformer?.type ?? {};
    const named: unknown = typeFunction?.({ newObject: parent, object: parent, property: field.property });
    const type = hasFields(named) ? named : field.dto;
    const isPrimitive =
      field.declared !== undefined && field.declared !== DATE && !field.transformer?.transforms.length;
    const open = isPrimitive || options?.discriminator ? NO_FIELDS : ANYTHING;
    const base = type ? this.#ofClass(type) : open;
    if (!options?.discriminator) return base;

    const { property, subTypes } = options.discriminator;
    const byTag = new Map<unknown, Outline>(subTypes.map(({ name, value }) => [name, this.#ofClass(value)]));
    return recordsOf((record) => {
      const children = (byTag.get(record[property]) ?? base)(record);
      return (key) => (key === property ? NO_FIELDS : children(key));
    });
  }
}
