import { indexedAsList } from '../http/body/fields';
import { parseJson } from '../http/body/json';
import { REQUEST_LIMITS } from '../http/limits';
import { isPlain, isRecord } from '../support';
import type { Mode } from './dto/walk';
import { branchesOf, hasType, type JsonSchema, propertyOf, REVIVE } from './json-schema';
import { BIGINT, BOOLEAN, DATE, isTickedBox, NUMBER } from './scalars';
import { jsonSchemaOf, needsReviving, type StandardSchema } from './standard-schema';

type Members = Record<string, unknown>;

function refusesBlank(schema: JsonSchema): boolean {
  if (Array.isArray(schema.enum)) return !schema.enum.includes('');
  return schema.format !== undefined || schema[REVIVE] !== undefined || Number(schema.minLength) > 0;
}

/** Text that is no JSON stays as it is, for the check to refuse. */
export function fromJsonText(text: string): unknown {
  try {
    return parseJson(text, REQUEST_LIMITS.depth);
  } catch {
    return text;
  }
}

/** The branches that may describe an object. In a union, those whose discriminator it contradicts are left out. */
function objectsFor(value: Members, branches: JsonSchema[], root: JsonSchema): JsonSchema[] {
  const objects = branches.filter((branch) => hasType(branch, 'object'));
  if (objects.length < 2) return objects;
  const contradicts = (branch: JsonSchema, key: string): boolean => {
    const lists = branchesOf(propertyOf(branch, key), root).map((each) => ('const' in each ? [each.const] : each.enum));
    if (lists.length === 0 || !lists.every(Array.isArray)) return false;
    const sent = value[key];
    const readings = typeof sent === 'string' ? [sent, NUMBER.parse(sent), BOOLEAN.parse(sent)] : [sent];
    return sent !== undefined && !lists.flat().some((allowed) => readings.includes(allowed));
  };
  const fitting = objects.filter((each) => !Object.keys(each.properties ?? {}).some((key) => contradicts(each, key)));
  return fitting.length > 0 ? fitting : objects;
}

/** What each of these objects says of one key. */
function schemasAt(key: string, objects: JsonSchema[]): unknown[] {
  const declared = objects.map((each) => propertyOf(each, key)).filter(isRecord);
  return declared.length > 0 ? declared : objects.map((each) => each.additionalProperties).filter(isRecord);
}

function schemaAtIndex({ prefixItems, items }: JsonSchema, index: number): unknown {
  return (prefixItems as unknown[] | undefined)?.[index] ?? items;
}

function convertMembers(objects: JsonSchema[], value: Members, root: JsonSchema): Members {
  const converted = Object.entries(value).map(([key, member]) => {
    const [schema] = schemasAt(key, objects);
    const isRequired = objects.some(({ required }) => Array.isArray(required) && required.includes(key));
    const branches = branchesOf(schema, root);
    const isLeftBlank = member === '' && !isRequired && branches.length === 1 && refusesBlank(branches[0]!);
    return [key, isLeftBlank ? undefined : convertText(schema, member, root)];
  });
  return Object.fromEntries(converted.filter(([, member]) => member !== undefined));
}

/** Converts form or query text to the numbers, booleans and lists that a JSON Schema asks for. */
function convertText(schema: unknown, value: unknown, root: JsonSchema): unknown {
  if (!isRecord(schema) || value === undefined) return value;
  const branches = branchesOf(schema, root);
  const branch = (type: string): JsonSchema | undefined => branches.find((each) => hasType(each, type));
  const list = branch('array');

  if (isRecord(value)) {
    if (!branch('object') && list && indexedAsList(value) !== value)
      return convertText(schema, indexedAsList(value), root);
    return convertMembers(objectsFor(value, branches, root), value, root);
  }
  if (branches.every(({ type }) => type === undefined) || (branch('string') && !Array.isArray(value))) return value;
  if (value === '') return undefined;
  const items = branchesOf(list?.items, root);
  const holdsObjects = items.some((each) => hasType(each, 'object'));
  if (typeof value === 'string' && ((branch('object') && value[0] === '{') || (holdsObjects && value[0] === '[')))
    return fromJsonText(value);
  // A list that may hold itself would wrap a lone value without end.
  if (list && (Array.isArray(value) || !items.includes(list)))
    return [value].flat().map((item, index) => convertText(schemaAtIndex(list, index), item, root));
  if (branch('boolean') && isTickedBox(value)) return true;
  if (typeof value !== 'string') return value;
  const number = branch('number') || branch('integer') ? NUMBER.parse(value) : undefined;
  return number ?? (branch('boolean') ? BOOLEAN.parse(value) : undefined) ?? value;
}

function reviveScalar(branches: JsonSchema[], value: string | number): unknown {
  const types = typeof value === 'string' ? ['string'] : ['number', 'integer'];
  const takesAsItIs = (each: JsonSchema): boolean =>
    !each[REVIVE] && (each.type === undefined || types.some((type) => hasType(each, type)));
  if (branches.some(takesAsItIs)) return value;
  const wanted = [DATE, BIGINT].filter(({ name }) => branches.some((each) => each[REVIVE] === name));
  return wanted.map((scalar) => scalar.parse(String(value))).find((parsed) => parsed !== undefined) ?? value;
}

/** Makes the dates and bigints that the schemas ask for. It reads only the members that they declare. */
function revive(schemas: unknown[], value: unknown, root: JsonSchema): unknown {
  const branches = schemas.flatMap((schema) => branchesOf(schema, root));
  if (typeof value === 'string' || typeof value === 'number') return reviveScalar(branches, value);
  if (Array.isArray(value)) {
    const lists = branches.filter((each) => hasType(each, 'array'));
    const schemasFor = (index: number): unknown[] => lists.map((list) => schemaAtIndex(list, index));
    return value.map((item, index) => revive(schemasFor(index), item, root));
  }
  if (!isRecord(value) || !isPlain(value)) return value;
  const objects = objectsFor(value, branches, root);
  // Another parameter may read the same input. Descriptors are copied, since some members refuse to be read.
  const members = Object.getOwnPropertyDescriptors(value);
  for (const key of Object.keys(members)) {
    const declared = schemasAt(key, objects);
    if (declared.length === 0) continue;
    members[key] = { value: revive(declared, value[key], root), enumerable: true, writable: true, configurable: true };
  }
  return Object.defineProperties({}, members);
}

/** Converts input to what a schema expects, as far as its JSON Schema tells. */
export function convertForSchema(schema: StandardSchema, input: unknown, mode: Mode): unknown {
  const root = jsonSchemaOf(schema, 'input');
  if (!root) return input;
  const value = mode === 'text' ? convertText(root, input, root) : input;
  return needsReviving(root) ? revive([root], value, root) : value;
}
