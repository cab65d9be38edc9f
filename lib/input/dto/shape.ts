import { isDeepStrictEqual } from 'node:util';
import { misconfigured } from '../../errors';
import { propertyType } from '../../injection/reflection';
import { type PropertyRules, transformerRules } from '../../output/transformer-metadata';
import { type Class, isClass, lineage } from '../../support';
import { BOOLEAN, DATE, enumValues, NUMBER, type Scalar, scalarOfType, scalarOfValues, STRING } from '../scalars';
import type { StandardSchema } from '../standard-schema';
import { type DescribeOptions, descriptionOf, descriptions } from './description';
import { exemption, partialFields } from './presence';
import { ByProfile, USUAL_PROFILE, withinGroups } from './profile';
import { fieldSchemas } from './schema-decorator';
import { hasValidation, type PropertyValidation, type Rule, validationOf } from './validator-metadata';

/** All that the decorators say of one field. Checking and OpenAPI both read this. */
export interface Field extends PropertyValidation {
  property: string;
  /** Its name in a request. */
  name: string;
  /** What text converts to; in a list, each item. */
  scalar: Scalar | undefined;
  /** Whether `@Type` names the scalar or is bare, which asks for conversion in JSON too. */
  explicit: boolean;
  list: boolean;
  /** Whether each item of the list is a list in turn, which then holds the items. */
  hasRows: boolean;
  /** The class of a nested DTO; in a list, of each item. */
  dto: Class | undefined;
  /** What `@Type` names, or else what reflection sees, whether or not that is a DTO. */
  statedType: unknown;
  described: DescribeOptions;
  schema: StandardSchema | undefined;
  transformer: PropertyRules | undefined;
  /** Whether `@Type` picks a class for each value, by a discriminator or by looking at the input. */
  dynamic: boolean;
  /** What holds the items, where that is not an array. */
  container: 'set' | 'map' | undefined;
  /** The field's initial value in a new instance. */
  initial: unknown;
  /** Whether `initial` was seen to differ between instances, as a random id does. False does not prove it constant. */
  initialVaries: boolean;
  /** The primitive that it is declared as, where its rules do not say otherwise. */
  declared: Scalar | undefined;
  /** False for a getter, and for what `@Exclude` hides. */
  open: boolean;
}

export interface Shape {
  type: Class;
  fields: Field[];
  /** Declared without a value, and so undefined own properties of a new instance. */
  blanks: string[];
}

type Direction = 'in' | 'out';

const NO_VALIDATION: PropertyValidation = { rules: [], conditions: [], allowances: [], nested: undefined };
const LIST_RULE = /^(isArray$|array[A-Z])/;
const CONTAINERS = new Map<unknown, Field['container']>().set(Set, 'set').set(Map, 'map');
const shapes = { in: new ByProfile<Shape>(), out: new ByProfile<Shape>() };

const RULES_OF_SCALAR: [Scalar, string[]][] = [
  [STRING, ['isString', 'isDateString', 'isIso8601', 'isNumberString', 'isBooleanString']],
  [NUMBER, ['isNumber', 'isInt', 'min', 'max', 'isPositive', 'isNegative', 'isDivisibleBy']],
  [DATE, ['isDate', 'minDate', 'maxDate']],
  [BOOLEAN, ['isBoolean']],
];

function scalarOfRule({ name, metadata }: Rule): Scalar | undefined {
  const choices: unknown = metadata.constraints?.[0];
  if ((name === 'isEnum' || name === 'isIn') && choices) return scalarOfValues(enumValues(choices));
  return RULES_OF_SCALAR.find(([, names]) => names.includes(name))?.[0];
}

/** Whether a class says anything about its fields. */
export function isDto(type: unknown): type is Class {
  if (!isClass(type)) return false;
  if (hasValidation(type) || fieldSchemas.members(type).length > 0) return true;
  return transformerRules(type, 'in').properties.size > 0;
}

/** The DTOs that a field may hold. */
export function nestedTypes({ dto, transformer }: Field): Class[] {
  const subTypes = transformer?.type?.options?.discriminator?.subTypes ?? [];
  return [dto, ...subTypes.map(({ value }) => value)].filter(isDto);
}

function readField(
  type: Class,
  property: string,
  validation: PropertyValidation,
  transformer: PropertyRules | undefined,
  initial: unknown,
): Omit<Field, 'open' | 'initialVaries'> {
  const reflected = propertyType(type.prototype, property);
  const { typeFunction, options } = transformer?.type ?? {};
  const dynamic = Boolean(typeFunction?.length || options?.discriminator);
  const container = CONTAINERS.get(reflected);
  const named: unknown = typeFunction?.length === 0 ? typeFunction() : undefined;
  const isBare = transformer?.type !== undefined && !typeFunction && !dynamic;
  const { rules, nested } = validation;
  const partial = partialFields.inherited(type, property).at(-1);
  const example = initial ?? partial?.initial;

  const saysList = rules.some(({ name, metadata }) => metadata.each || LIST_RULE.test(name));
  const isOpen = reflected === Object || reflected === undefined;
  const seemsList = isOpen && (Boolean(nested?.each) || Array.isArray(example));
  const list = reflected === Array || container !== undefined || saysList || seemsList;
  const scalar =
    scalarOfType(named) ??
    rules.map(scalarOfRule).find(Boolean) ??
    scalarOfType(reflected) ??
    scalarOfValues([example ?? []].flat());
  const dto = [named, reflected].find(isDto);
  const schema = fieldSchemas.inherited(type, property).at(-1);
  const name = transformer?.name ?? property;
  return {
    ...validation,
    // A decorator would let a request set the field, so `PartialType` adds none to a field that has none.
    ...(partial && validation === NO_VALIDATION && { conditions: [exemption('absent', property)] }),
    property,
    name,
    scalar,
    declared: !list && !schema && scalar === scalarOfType(reflected) ? scalar : undefined,
    explicit: scalarOfType(named) !== undefined || (isBare && scalar !== undefined),
    list,
    hasRows: rules.some(({ name, metadata }) => metadata.each && !metadata.validateIf && LIST_RULE.test(name)),
    dto,
    statedType: named ?? reflected,
    described: descriptionOf(type, property),
    schema,
    transformer,
    dynamic,
    container,
    initial,
  };
}

function isAssignable(type: Class, property: string): boolean {
  const descriptor = lineage(type)
    .map((owner) => Object.getOwnPropertyDescriptor(owner.prototype, property))
    .find(Boolean);
  return !descriptor || descriptor.set !== undefined;
}

/** A class that is only ever returned may well need constructor arguments. */
function sampleOf(type: Class, direction: Direction): Record<string, unknown> {
  try {
    return new type() as Record<string, unknown>;
  } catch (error) {
    if (direction === 'out') return {};
    throw misconfigured('FW_BAD_DTO', `new ${type.name}() throws.\nLet its constructor work without arguments.`, error);
  }
}

/** Types come from all of a field's rules, so the groups choose among them only afterwards. */
function underGroups(field: Field, groups: readonly string[]): Field[] {
  const validation = withinGroups(field, groups);
  return validation ? [{ ...field, ...validation }] : [];
}

/** A request can set only the fields that have a decorator. For an answer, the profile's groups are class-transformer's. */
export function shapeOf(type: Class, direction: Direction = 'in', profile = USUAL_PROFILE): Shape {
  const known = shapes[direction].of(profile).get(type);
  if (known) return known;
  const validation = validationOf(type);
  const { exposedOnly, properties } = transformerRules(type, direction, direction === 'out' ? profile.groups : []);
  const [sample, another] = [sampleOf(type, direction), sampleOf(type, direction)];
  const declared = direction === 'out' ? [...Object.keys(sample), ...descriptions.members(type)] : [];

  const fields = [...new Set([...declared, ...validation.keys(), ...fieldSchemas.members(type), ...properties.keys()])]
    .map((property) => {
      const initial = Object.hasOwn(sample, property) ? sample[property] : undefined;
      const transformer = properties.get(property);
      const field = readField(type, property, validation.get(property) ?? NO_VALIDATION, transformer, initial);
      const hidden = transformer?.excluded || (exposedOnly && !transformer?.exposed);
      const open = !hidden && (direction === 'out' || isAssignable(type, property));
      const isRepeated = initial === undefined || isDeepStrictEqual(initial, another[property]);
      return { ...field, initialVaries: !isRepeated, open };
    })
    .flatMap((field) => underGroups(field, direction === 'in' ? profile.groups : []))
    // One that a request cannot set is still checked, as a getter that compares two others may be.
    .filter((field) => field.open || (direction === 'in' && field.rules.length > 0));

  const shape = { type, fields, blanks: Object.keys(sample).filter((key) => sample[key] === undefined) };
  shapes[direction].of(profile).set(type, shape);
  return shape;
}

/** The `typeof` of a value that this field takes as it is, if the field is one lone primitive. */
export function primitiveOf({ scalar, list, dto, dynamic, schema }: Field): string | undefined {
  if (list || dto || dynamic || schema) return undefined;
  return scalar?.name === 'string' || scalar?.name === 'number' || scalar?.name === 'boolean' ? scalar.name : undefined;
}
