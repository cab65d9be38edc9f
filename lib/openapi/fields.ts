import { type DescribeOptions, isDescribed } from '../input/dto/description';
import { exempted } from '../input/dto/presence';
import type { Field } from '../input/dto/shape';
import { scalarOfValues } from '../input/scalars';
import type { JsonSchema, StandardSchema } from '../input/standard-schema';
import { Serializer } from '../output/serializer';
import { hasFields } from '../pipeline/model-tree';
import type { Class } from '../support';
import { withSteadyDefault } from './defaults';
import { allowsNothing, both, isTextRule, orNull, ruleSchema, scalarSchema } from './keywords';

export type Direction = 'in' | 'out';

/** Gives the schemas of what a field contains. */
export interface Nested {
  /** `tag` is the discriminator of a subtype. */
  ofClass(type: Class, direction: Direction, tag?: string): JsonSchema;
  ofStandard(schema: StandardSchema, direction: Direction): JsonSchema;
}

export function asJson(value: unknown): unknown {
  return JSON.parse(new Serializer().toJson(value));
}

function isTyped(schema: JsonSchema): boolean {
  return ['type', '$ref', 'enum', 'const', 'anyOf', 'oneOf', 'allOf'].some((key) => key in schema);
}

/** The `schema` of `@Describe` replaces the generated one if it gives a type, and otherwise adds to it. */
export function withOwnSchema({ schema: own }: DescribeOptions, generate: () => JsonSchema): JsonSchema {
  if (!own) return generate();
  if (isTyped(own)) return structuredClone(own);
  const schema = generate();
  return '$ref' in schema ? { allOf: [schema], ...own } : { ...schema, ...own };
}

/** Adds the notes of `@Describe`. */
export function annotated(schema: JsonSchema, { example, schema: own, ...said }: DescribeOptions): JsonSchema {
  const notes = example === undefined ? said : { ...said, examples: [asJson(example)] };
  if (Object.keys(notes).length === 0) return schema;
  return '$ref' in schema ? { allOf: [schema], ...notes } : { ...schema, ...notes };
}

function schemaAllowsAbsence(schema: StandardSchema): boolean {
  const outcome = schema['~standard'].validate(undefined);
  if ('then' in outcome) outcome.then(undefined, () => undefined);
  return 'value' in outcome && !outcome.issues;
}

export function isRequired(field: Field, direction: Direction): boolean {
  if (field.initial !== undefined) return direction === 'out';
  if (field.conditions.some((each) => exempted(each) !== 'null') || (field.schema && schemaAllowsAbsence(field.schema)))
    return false;
  if (direction === 'out' || field.nested || field.schema) return true;
  return !field.rules.every((rule) => allowsNothing(rule, undefined));
}

function isNullable(field: Field, direction: Direction): boolean {
  if (field.conditions.some((each) => ['null', 'both'].includes(exempted(each)))) return true;
  if (direction === 'out' || field.nested || field.schema) return field.initial === null;
  return field.rules.every((rule) => allowsNothing(rule, null));
}

function itemSchema(field: Field, direction: Direction, nested: Nested): JsonSchema {
  const { property, subTypes } = field.transformer?.type?.options?.discriminator ?? {};
  if (property && subTypes) {
    const tag = (name: string): JsonSchema => ({
      type: 'object',
      properties: { [property]: { const: name } },
      required: direction === 'in' ? [property] : [],
    });
    return {
      anyOf: subTypes.map(({ name, value }) => ({
        allOf: [nested.ofClass(value as Class, direction, property), tag(name)],
      })),
    };
  }
  if (field.dto && !field.dynamic) return nested.ofClass(field.dto, direction);
  // An answer's class needs no validators.
  const { statedType } = field;
  const isNamed = direction === 'out' && !field.dynamic && (field.transformer?.type || isDescribed(statedType));
  if (isNamed && hasFields(statedType)) return nested.ofClass(statedType, direction);
  const scalar = field.scalar ?? (direction === 'out' ? scalarOfValues([field.initial]) : undefined);
  return scalar ? scalarSchema(scalar) : {};
}

/** Keywords beside a `$ref` are legal, but would change the one object that all references share. */
function narrowed(schema: JsonSchema, rules: Field['rules']): JsonSchema {
  const keywords = rules.map(ruleSchema).reduce(both, {});
  if (!isTyped(schema) && rules.some(isTextRule)) keywords.type ??= 'string';
  if (!('$ref' in schema)) return both(schema, keywords);
  const { type, minLength, ...telling } = keywords;
  return Object.keys(telling).length === 0 ? schema : { allOf: [schema], ...keywords };
}

function generatedSchema(field: Field, direction: Direction, nested: Nested, text: boolean): JsonSchema {
  const each = field.rules.filter(({ metadata }) => metadata.each);
  let schema = field.schema ? nested.ofStandard(field.schema, direction) : itemSchema(field, direction, nested);
  if (field.list && !field.schema) {
    const items = narrowed(field.hasRows ? { type: 'array', items: schema } : schema, each);
    schema = field.container === 'map' ? { type: 'object', additionalProperties: items } : { type: 'array', items };
  }
  const whole = field.rules.filter(({ metadata }) => !metadata.each);
  schema = narrowed(schema, whole);

  const isUntyped = !isTyped(schema);
  if (!text && isNullable(field, direction)) schema = orNull(schema);
  else if (!text && isUntyped && field.rules.length > 0) schema = both(schema, { not: { type: 'null' } });
  const hasDefault = direction === 'in' && field.initial !== undefined && !field.dto && !field.initialVaries;
  return hasDefault && !('$ref' in schema) ? withSteadyDefault({ ...schema, default: asJson(field.initial) }) : schema;
}

/** `text` is for a query or a form, which cannot spell null. */
export function fieldSchema(field: Field, direction: Direction, nested: Nested, text = false): JsonSchema {
  return withOwnSchema(field.described, () => generatedSchema(field, direction, nested, text));
}
