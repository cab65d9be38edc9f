import { misconfigured } from '../errors';
import { isOpaqueType } from '../injection/reflection';
import { type Class, isRecord, type MaybePromise } from '../support';
import type { Checkers } from './dto/checker';
import { type Profile, profileOf, USUAL_PROFILE } from './dto/profile';
import { isDto, shapeOf } from './dto/shape';
import type { Mode } from './dto/walk';
import type { Failures, Loc } from './failures';
import type { DtoRules } from './rules';
import { BIGINT, DATE, type Scalar, scalarOfType } from './scalars';
import { convertForSchema } from './schema-conversion';
import { checkSchema, jsonSchemaOf, type StandardSchema } from './standard-schema';

/** What a whole body or query is checked by. */
export type InputModel =
  | { kind: 'dto'; type: Class; profile?: Profile }
  | { kind: 'schema'; schema: StandardSchema }
  | { kind: 'scalar'; scalar: Scalar }
  | { kind: 'list'; item: InputModel };

/** Only a schema's check may give a promise; a DTO's asynchronous rules wait in `failures`. */
export type ModelCheck = (input: unknown, mode: Mode, loc: Loc, failures: Failures) => MaybePromise<unknown>;

/** `cure` is for a type that reflection cannot see. */
export function describeModel(type: unknown, place: string, cure: string): InputModel {
  if (Array.isArray(type)) return { kind: 'list', item: describeModel(type[0], place, cure) };
  const scalar = scalarOfType(type);
  if (scalar) return { kind: 'scalar', scalar };
  if (isDto(type)) return { kind: 'dto', type };
  if (isOpaqueType(type)) {
    const problem = `Reflection sees no class for ${place}: it is an interface, a union, a list or a type-only import.`;
    throw misconfigured('FW_TYPE_UNKNOWN', `${problem}\n${cure}`);
  }
  throw misconfigured(
    'FW_BAD_DTO',
    `${(type as Class).name}, the type of ${place}, has no decorated field, so it would always be empty.\n` +
      'Add class-validator decorators such as @IsString() to its fields.',
  );
}

/** Gives a model, or the items of a list, the `strict` and `groups` of its parameter. */
export function withDtoRules<Model extends { kind: string }>(model: Model, rules: DtoRules, place: string): Model {
  const profile = profileOf(rules, place);
  if (profile === USUAL_PROFILE) return model;
  if (model.kind === 'dto') return { ...model, profile };
  if ('item' in model) return { ...model, item: withDtoRules(model.item as InputModel, rules, place) };
  const cure = 'Declare a class with validators, or remove the option.';
  throw misconfigured('FW_BAD_PARAMETER', `${place} has strict or groups, but is no DTO.\n${cure}`);
}

/** The names that a model reads of its input. Undefined where it may read any. */
export function fieldNamesOf(model: InputModel): string[] | undefined {
  if (model.kind === 'dto') return shapeOf(model.type).fields.map(({ name }) => name);
  const schema = model.kind === 'schema' ? jsonSchemaOf(model.schema, 'input') : undefined;
  const isClosed = !schema?.additionalProperties && !schema?.patternProperties;
  return isClosed && isRecord(schema?.properties) ? Object.keys(schema.properties) : undefined;
}

export function compileModel(model: InputModel, checkers: Checkers): ModelCheck {
  if (model.kind === 'dto') return checkers.under(model.profile).compile(model.type);
  if (model.kind === 'schema') {
    const { schema } = model;
    return (input, mode, loc, failures) => checkSchema(schema, convertForSchema(schema, input, mode), loc, failures);
  }
  if (model.kind === 'scalar') {
    const { scalar } = model;
    return (input, _, loc, failures) => {
      const value = typeof input === 'string' && (scalar === DATE || scalar === BIGINT) ? scalar.parse(input) : input;
      return scalar.is(value) ? value : failures.add(loc, scalar.name, `${loc.join('.')} must be ${scalar.expected}`);
    };
  }
  const checkDtos =
    model.item.kind === 'dto' ? checkers.under(model.item.profile).compileList(model.item.type) : undefined;
  const checkItem = compileModel(model.item, checkers);
  return (input, mode, loc, failures) => {
    if (!Array.isArray(input)) return failures.add(loc, 'array', `${loc.join('.')} must be a list`);
    if (checkDtos) return checkDtos(input, mode, loc, failures);
    return input.map((item, index) => (failures.full ? undefined : checkItem(item, mode, [...loc, index], failures)));
  };
}
