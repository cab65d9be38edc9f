import { isRecord } from '../support';

export type JsonSchema = Record<string, unknown>;

/** Marks a string that a schema wants as a `date` or a `bigint`, which JSON lacks. It is never published. */
export const REVIVE = 'x-flintwork-revive';

const HOLD_SCHEMAS = new Set([
  ...['allOf', 'anyOf', 'oneOf', 'not', 'if', 'then', 'else', 'contentSchema'],
  ...['items', 'prefixItems', 'contains', 'unevaluatedItems'],
  ...['additionalProperties', 'propertyNames', 'unevaluatedProperties'],
]);
const HOLD_NAMED_SCHEMAS = new Set(['properties', 'patternProperties', 'dependentSchemas']);

/** A copy with each direct part replaced. Data that looks like a schema, such as an example, is left alone. */
export function mapParts(schema: JsonSchema, replace: (part: JsonSchema) => unknown): JsonSchema {
  const one = (part: unknown): unknown => (isRecord(part) ? replace(part) : part);
  const mapped = (keyword: string, value: unknown): unknown => {
    if (HOLD_SCHEMAS.has(keyword)) return Array.isArray(value) ? value.map(one) : one(value);
    if (!HOLD_NAMED_SCHEMAS.has(keyword) || !isRecord(value)) return value;
    return Object.fromEntries(Object.entries(value).map(([name, part]) => [name, one(part)]));
  };
  return Object.fromEntries(Object.entries(schema).map(([keyword, value]) => [keyword, mapped(keyword, value)]));
}

/** The keys that lead from the root to what a schema refers to. Undefined if it refers to no part of its root. */
export function pointerOf({ $ref }: JsonSchema): string[] | undefined {
  if (typeof $ref !== 'string' || !/^#(\/|$)/.test($ref)) return undefined;
  const [, ...keys] = $ref.split('/');
  return keys.map((key) => key.replaceAll('~1', '/').replaceAll('~0', '~'));
}

export function targetOf(schema: JsonSchema, root: JsonSchema): JsonSchema | undefined {
  const target = pointerOf(schema)?.reduce<unknown>((part, key) => (part as JsonSchema | undefined)?.[key], root);
  return isRecord(target) ? target : undefined;
}

/** The schemas of which a value must fit all, beside this one's own keywords. */
export function demandsOf(schema: JsonSchema, root: JsonSchema): JsonSchema[] {
  return [targetOf(schema, root), schema.allOf].flat().filter(isRecord);
}

/** The schemas of which a value must fit one. */
export function choicesOf(schema: JsonSchema): JsonSchema[] {
  return [schema.anyOf, schema.oneOf].flat().filter(isRecord);
}

const knownBranches = new WeakMap<JsonSchema, JsonSchema[]>();

/** The plain schemas behind a schema's references, unions and intersections. */
export function branchesOf(schema: unknown, root: JsonSchema): JsonSchema[] {
  if (!isRecord(schema)) return [];
  const known = knownBranches.get(schema);
  if (known) return known;
  const branches: JsonSchema[] = [];
  const reached = new Set([schema]);
  for (const each of reached) {
    const inner = [...demandsOf(each, root), ...choicesOf(each)];
    if (inner.length === 0 || each.type !== undefined) branches.push(each);
    for (const part of inner) reached.add(part);
  }
  knownBranches.set(schema, branches);
  return branches;
}

export function hasType({ type }: JsonSchema, name: string): boolean {
  return Array.isArray(type) ? type.includes(name) : type === name;
}

export function propertyOf({ properties }: JsonSchema, name: string): unknown {
  return isRecord(properties) && Object.hasOwn(properties, name) ? properties[name] : undefined;
}
