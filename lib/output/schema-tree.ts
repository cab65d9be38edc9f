import { isRecord } from '../support';
import { ANYTHING, NO_FIELDS, type FieldTree } from './field-tree';

type Schema = Record<string, unknown>;

function listOf(value: unknown): unknown[] {
  return Array.isArray(value) ? value : [];
}

function resolve(reference: string, root: Schema): unknown {
  const steps = reference.split('/').slice(1);
  const keys = steps.map((step) => decodeURIComponent(step).replaceAll('~1', '/').replaceAll('~0', '~'));
  const target = keys.reduce<unknown>((parent, key) => (parent as Schema | undefined)?.[key], root);
  // What another document holds cannot be known, so it declares nothing.
  return reference.startsWith('#') && target !== undefined ? target : { properties: {} };
}

/** Whether a value can be this branch of a union, by its tags and, if `whole`, by its required members. */
function fits({ properties, required }: Schema, value: object, whole: boolean): boolean {
  if (!isRecord(value) || !isRecord(properties)) return true;
  if (whole && listOf(required).some((name) => value[name as string] === undefined)) return false;
  return Object.entries(properties).every(([name, member]) => {
    if (!isRecord(member) || value[name] === undefined) return true;
    if ('const' in member) return member.const === value[name];
    return !Array.isArray(member.enum) || member.enum.includes(value[name]);
  });
}

/** The schemas that describe a value, with references followed and the branches of unions chosen. */
function partsOf(schema: unknown, value: object, root: Schema): Schema[] {
  if (!isRecord(schema)) return schema === true ? [{}] : [];
  const expand = (each: unknown): Schema[] => partsOf(each, value, root);
  const branches = [...listOf(schema.anyOf), ...listOf(schema.oneOf)].map(expand);
  const fitting = (whole: boolean): Schema[][] =>
    branches.filter((parts) => parts.every((part) => fits(part, value, whole)));
  const chosen = [fitting(true), fitting(false)].find((found) => found.flat().some(describesMembers)) ?? branches;
  const referred = typeof schema.$ref === 'string' ? [resolve(schema.$ref, root)] : [];
  const inner = [...chosen.flat(), ...[...referred, ...listOf(schema.allOf)].flatMap(expand)];
  // A format that writes a list item by item shows each item alone.
  if (!Array.isArray(value) && schema.type === 'array') inner.push(...expand(schema.items));
  return inner.length > 0 && !describesMembers(schema) ? inner : [schema, ...inner];
}

function describesMembers(schema: Schema): boolean {
  const keywords = ['properties', 'additionalProperties', 'patternProperties', 'items', 'prefixItems'];
  return keywords.some((keyword) => keyword in schema);
}

/** The schemas that one schema has for a member or an item; none if it does not declare it. */
function childrenOf(schema: Schema, key: string | number): unknown[] {
  const kinds = [schema.type ?? ['object', 'array']].flat();
  if (typeof key === 'number') {
    if (schema.properties) return [schema];
    return kinds.includes('array') ? [listOf(schema.prefixItems)[key] ?? schema.items ?? true] : [];
  }
  if (!kinds.includes('object') || 'const' in schema) return [];
  const { properties, patternProperties, additionalProperties } = schema;
  if (isRecord(properties) && Object.hasOwn(properties, key)) return [properties[key]];
  const patterns = Object.entries(patternProperties ?? {}).filter(([pattern]) => new RegExp(pattern, 'u').test(key));
  if (patterns.length > 0) return patterns.map(([, member]) => member);
  // JSON Schema allows other members unless it says otherwise, but to allow a member is not to declare it.
  const others = additionalProperties ?? !describesMembers(schema);
  return others === false ? [] : [others];
}

function saysNothing(schema: Schema): boolean {
  return !describesMembers(schema) && !['type', 'const', 'enum', 'not'].some((keyword) => keyword in schema);
}

function treeOfAll(schemas: readonly unknown[], root: Schema, fallback: FieldTree | undefined): FieldTree {
  if (schemas.includes(true)) return fallback ?? ANYTHING;
  return (value) => {
    const parts = schemas.flatMap((schema) => partsOf(schema, value, root));
    if (parts.length === 0) return NO_FIELDS(value);
    const fallbackChildren = fallback?.(value);
    if (fallbackChildren && parts.some(saysNothing)) return fallbackChildren;
    return (key) => {
      const children = parts.flatMap((part) => childrenOf(part, key));
      return children.length > 0 ? treeOfAll(children, root, fallbackChildren?.(key)) : undefined;
    };
  };
}

/** The fields that a JSON Schema declares. Where it says nothing, as of a transform's result, those of `input` count. */
export function treeOfJsonSchema(schema: Schema, input?: Schema): FieldTree {
  return treeOfAll([schema], schema, input && treeOfJsonSchema(input));
}
