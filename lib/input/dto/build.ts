import { TransformationType } from 'class-transformer';
import { HttpException } from '../../errors';
import { indexedAsList } from '../../http/body/fields';
import { type Class, generate, isRecord, quote } from '../../support';
import { BIGINT, BOOLEAN, DATE, isTickedBox, NUMBER, type Scalar, scalarOfType, STRING } from '../scalars';
import { convertForSchema, fromJsonText } from '../schema-conversion';
import { copyConstructorOf, returnWithoutBlanks } from './blanks';
import { buildUndecorated } from './undecorated';
import { blankMeansAbsent, refuseOversize } from './early-rules';
import { ByProfile } from './profile';
import { type Field, isDto, primitiveOf, type Shape, shapeOf } from './shape';
import { refuseUnknownFields } from './unknown-fields';
import type { Walk } from './walk';

type Members = Record<string, unknown>;
type Build = (plain: Members, walk: Walk, tag: string | undefined) => Members;

/** The object that a field belongs to: the instance being built, and the input that it is built from. */
interface Parent {
  readonly walk: Walk;
  readonly instance: Members;
  readonly plain: Members;
}

/** JSON has numbers and booleans of its own, so there only `@Type` asks for conversion. It has no dates or bigints. */
function converts(field: Field, walk: Walk): boolean {
  return walk.mode === 'text' || field.explicit || field.scalar === DATE || field.scalar === BIGINT;
}

function toScalar(value: unknown, scalar: Scalar, field: Field, { walk, instance }: Parent): unknown {
  if (scalar.is(value)) return value;
  // Between primitives, the strict rules for text decide: 1 is true, but 2 is no boolean, and true is no number.
  const isPrimitive = STRING.is(value) || NUMBER.is(value) || BOOLEAN.is(value);
  const converted = isPrimitive ? scalar.parse(String(value)) : undefined;
  if (converted !== undefined) return converted;
  if (scalar === BOOLEAN && walk.mode === 'text' && isTickedBox(value)) return true;
  if (Array.isArray(value) && walk.mode === 'text')
    return walk.refuse(instance, field, 'repeated', 'must be given once');
  return walk.refuse(instance, field, scalar.name, `must be ${scalar.expected}`);
}

const dtoTypes = new WeakMap<object, boolean>();

/** `isDto` reads a class's decorators, which is too slow to do for each item of a list. */
function isDtoCached(type: unknown): type is Class {
  if (typeof type !== 'function') return false;
  if (!dtoTypes.has(type)) dtoTypes.set(type, isDto(type));
  return dtoTypes.get(type)!;
}

function toChosenType(value: unknown, field: Field, parent: Parent): unknown {
  const { walk, instance, plain } = parent;
  const { typeFunction, options } = field.transformer!.type!;
  const { property = '', subTypes } = options?.discriminator ?? {};
  const chosen = isRecord(value) ? subTypes?.find(({ name }) => name === value[property])?.value : undefined;
  if (subTypes && !chosen) {
    const names = subTypes.map(({ name }) => name).join(', ');
    return walk.refuse(instance, field, 'discriminator', `must be an object whose ${property} is one of: ${names}`);
  }
  const type: unknown = chosen ?? typeFunction?.({ newObject: instance, object: plain, property: field.property });
  const scalar = scalarOfType(type);
  if (scalar) return toScalar(value, scalar, field, parent);
  if (!type) return value;
  if (!isDtoCached(type)) return buildUndecorated(type, value);
  if (!isRecord(value)) return walk.refuse(instance, field, 'object', 'must be an object');
  const built = buildInstance(type, value, walk, chosen && property);
  if (chosen && options.keepDiscriminatorProperty) built[property] = value[property];
  return built;
}

function toItem(value: unknown, field: Field, parent: Parent): unknown {
  if (value === null || value === undefined) return value;
  if (field.dynamic) return toChosenType(value, field, parent);
  if (field.dto) {
    if (value instanceof field.dto) return value;
    if (isRecord(value)) return buildInstance(field.dto, value, parent.walk);
    return parent.walk.refuse(parent.instance, field, 'object', 'must be an object');
  }
  if (field.scalar) return converts(field, parent.walk) ? toScalar(value, field.scalar, field, parent) : value;
  return field.transformer?.type ? toChosenType(value, field, parent) : value;
}

function toRow(value: unknown, field: Field, parent: Parent): unknown {
  const { walk, instance } = parent;
  const row = walk.mode === 'text' ? indexedAsList(value) : value;
  if (Array.isArray(row)) return toItems(row, field, parent, toItem);
  // Without a class to check the items by, the field's own rules say that it must be a list.
  return field.dto || field.dynamic ? walk.refuse(instance, field, 'isArray', 'must hold only lists') : row;
}

/** `keys` are a map's. */
function toItems(values: unknown[], field: Field, parent: Parent, toEach: typeof toItem, keys?: string[]): unknown[] {
  const { path, failures } = parent.walk;
  const items = new Array<unknown>(values.length);
  for (let index = 0; index < values.length && !failures.full; index++) {
    path.push(keys ? keys[index]! : index);
    items[index] = toEach(values[index], field, parent);
    path.pop();
  }
  return items;
}

function textAsList(value: unknown): unknown {
  return typeof value === 'string' ? [value] : indexedAsList(value);
}

function convert(value: unknown, field: Field, parent: Parent): unknown {
  const { walk, instance } = parent;
  if (value === null || value === undefined || value instanceof Set || value instanceof Map) return value;
  if (field.schema) return convertForSchema(field.schema, value, walk.mode);
  if (!field.list) return toItem(value, field, parent);
  const toEach = field.hasRows ? toRow : toItem;
  if (field.container === 'map') {
    if (!isRecord(value)) return walk.refuse(instance, field, 'object', 'must be an object');
    const keys = Object.keys(value);
    const items = toItems(
      keys.map((key) => value[key]),
      field,
      parent,
      toEach,
      keys,
    );
    return items.reduce<Map<string, unknown>>((map, item, index) => map.set(keys[index]!, item), new Map());
  }
  const list = walk.mode === 'text' ? textAsList(value) : value;
  // The field's own rules say whether it must be a list.
  if (!Array.isArray(list))
    return field.dto || field.dynamic ? walk.refuse(instance, field, 'array', 'must be a list') : list;
  if (refuseOversize(list, field, instance, walk)) return undefined;
  const items = toItems(list, field, parent, toEach);
  return field.container ? new Set(items) : items;
}

function transform(input: unknown, field: Field, parent: Parent): unknown {
  const { transforms, type } = field.transformer!;
  const { walk } = parent;
  const failuresBefore = walk.failures.list.length;
  // Without `@Type`, a transform gets the input as it came: many compare it with 'true', or split it.
  let value = type && !(field.dto && typeof input === 'string') ? convertForTransform(input, field, parent) : input;
  if (walk.isRefused(parent.instance, field)) return undefined;
  // A transform would get an instance that lacks the refused members, and each would be reported again.
  if (walk.failures.list.length > failuresBefore) return value;
  for (const step of transforms) {
    value = step({
      value,
      key: field.property,
      obj: parent.plain,
      type: TransformationType.PLAIN_TO_CLASS,
      options: {},
    });
  }
  // OpenAPI tells clients to send such a field as JSON text, which a transform need not have parsed.
  if (field.dto && walk.mode === 'text' && typeof value === 'string') value = fromJsonText(value);
  return type && !field.dto ? value : convert(value, field, parent);
}

/** A transform may be what turns one value into a list, so a lone value is converted alone. */
function convertForTransform(input: unknown, field: Field, parent: Parent): unknown {
  const isLone = field.list && !field.container && !Array.isArray(input);
  return isLone ? toItem(input, field, parent) : convert(input, field, parent);
}

function isEmptyText(value: unknown, field: Field): boolean {
  if (value !== '') return false;
  return field.list || field.dto !== undefined || (field.scalar !== undefined && field.scalar !== STRING);
}

function buildField(field: Field, parent: Parent): void {
  const { walk, instance, plain } = parent;
  let input = Object.hasOwn(plain, field.name) ? plain[field.name] : undefined;
  if (walk.mode === 'text' && isEmptyText(input, field)) input = undefined;
  const transformed = field.transformer !== undefined && field.transformer.transforms.length > 0;
  // As in class-transformer, only `@Expose` makes a transform run for a field that was not sent.
  if (input === undefined && !(transformed && field.transformer!.exposed)) return;

  walk.path.push(field.name);
  const depth = walk.path.length;
  try {
    const value = transformed ? transform(input, field, parent) : convert(input, field, parent);
    const isLeftBlank = value === '' && walk.mode === 'text' && blankMeansAbsent(field);
    if (value !== undefined && !isLeftBlank) instance[field.property] = value;
  } catch (error) {
    if (error instanceof HttpException) throw error;
    walk.path.length = depth;
    if (input !== undefined) walk.refuse(instance, field, 'transform', 'is not in a form that can be converted');
  }
  walk.path.pop();
}

function generateBuild(shape: Shape, isStrict: boolean): Build {
  const { type, fields } = shape;
  const lines = fields.flatMap((field, index) => {
    if (!field.open) return [];
    const general = `buildField(fields[${index}], (parent ??= { walk, instance, plain }));`;
    const isTransformed = Boolean(field.transformer?.transforms.length);
    if (isTransformed && field.transformer!.exposed) return general;
    const read = `value = plain[${quote(field.name)}];`;
    const primitive = isTransformed ? undefined : primitiveOf(field);
    if (!primitive) return [read, `if (value !== undefined) ${general}`];
    return [
      read,
      `if (typeof value === '${primitive}' && value !== '') instance[${quote(field.property)}] = value;`,
      `else if (value !== undefined) ${general}`,
    ];
  });
  if (isStrict) lines.push('refuseUnknownFields(plain, known, walk, tag);');
  const known = new Set(fields.filter(({ open }) => open).map(({ name }) => name));
  const scope = { Type: type, Copy: copyConstructorOf(type), fields, buildField, known, refuseUnknownFields };
  const body = ['const instance = new Type(); let parent, value;', ...lines, ...returnWithoutBlanks(shape)];
  return generate<Build>(scope, 'plain, walk, tag', body);
}

const buildsByProfile = new ByProfile<Build>();

/** The first pass: makes the instance, with each known field converted and every other left behind. */
export function buildInstance(type: Class, plain: Members, walk: Walk, tag?: string): Members {
  const { profile } = walk;
  const builds = buildsByProfile.of(profile);
  let build = builds.get(type);
  if (!build) {
    build = generateBuild(shapeOf(type, 'in', profile), profile.strict);
    builds.set(type, build);
  }
  return build(plain, walk, tag);
}
