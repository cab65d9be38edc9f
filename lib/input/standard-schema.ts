import { indexedAsList } from '../http/body/fields';
import { parseJson } from '../http/body/json';
import { REQUEST_LIMITS } from '../http/limits';
import { after, isRecord, type MaybePromise } from '../support';
import type { Failures, Loc } from './failures';
import { BOOLEAN, isTickedBox, NUMBER } from './scalars';

interface Issue {
  readonly message: string;
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
}

type Outcome<Output> = { readonly value: Output; readonly issues?: undefined } | { readonly issues: readonly Issue[] };

/** A schema of any library that follows standardschema.dev, such as Zod, Valibot or ArkType. */
export interface StandardSchema<Output = unknown> {
  /** The schema's library supplies it, and input is checked through it. */
  readonly '~standard': {
    readonly version: 1;
    readonly vendor: string;
    readonly validate: (value: unknown) => Outcome<Output> | Promise<Outcome<Output>>;
    readonly types?: { readonly output: Output } | undefined;
  };
}

export type SchemaOutput<S extends StandardSchema> = NonNullable<S['~standard']['types']>['output'];

export type JsonSchema = Record<string, unknown>;

export function isStandardSchema(value: unknown): value is StandardSchema {
  return typeof (value as StandardSchema | undefined)?.['~standard']?.validate === 'function';
}

const jsonSchemas = {
  input: new WeakMap<object, JsonSchema | undefined>(),
  output: new WeakMap<object, JsonSchema | undefined>(),
};

/** Undefined if the library offers no JSON Schema, or has none for this schema. */
export function jsonSchemaOf(schema: StandardSchema, side: 'input' | 'output'): JsonSchema | undefined {
  if (!jsonSchemas[side].has(schema)) jsonSchemas[side].set(schema, askForJsonSchema(schema, side));
  return jsonSchemas[side].get(schema);
}

function askForJsonSchema(schema: StandardSchema, side: 'input' | 'output'): JsonSchema | undefined {
  const { jsonSchema } = schema['~standard'] as { jsonSchema?: Record<string, (options: object) => JsonSchema> };
  // These make Zod and ArkType leave open a member that has no JSON form, such as a Date, rather than give up.
  const libraryOptions = { unrepresentable: 'any', fallback: ({ base }: { base: unknown }) => base };
  try {
    return jsonSchema?.[side]?.({ target: 'draft-2020-12', libraryOptions });
  } catch {
    return undefined;
  }
}

function refusesBlank(schema: unknown): boolean {
  if (!isRecord(schema)) return false;
  if (Array.isArray(schema.enum)) return !schema.enum.includes('');
  return schema.format !== undefined || Number(schema.minLength) > 0;
}

/** Text that is no JSON stays as it is, for the schema to refuse. */
function fromJsonText(text: string): unknown {
  try {
    return parseJson(text, REQUEST_LIMITS.depth);
  } catch {
    return text;
  }
}

/** Converts form or query text to the numbers, booleans and lists that a JSON Schema asks for. */
export function convertText(schema: unknown, value: unknown): unknown {
  if (!isRecord(schema) || value === undefined) return value;
  const branches = [schema, ...[schema.anyOf ?? [], schema.oneOf ?? []].flat()].filter(isRecord);
  const types = branches.flatMap((branch) => [branch.type ?? []].flat());
  const branch = (type: string): JsonSchema | undefined => branches.find((each) => [each.type].flat().includes(type));

  if (isRecord(value)) {
    if (!branch('object') && branch('array') && indexedAsList(value) !== value)
      return convertText(schema, indexedAsList(value));
    const { properties = {}, additionalProperties, required = [] } = branch('object') ?? {};
    const schemaOf = (key: string): unknown => (properties as JsonSchema)[key] ?? additionalProperties;
    const isLeftBlank = (key: string): boolean =>
      value[key] === '' && !(required as string[]).includes(key) && refusesBlank(schemaOf(key));
    const filled = Object.entries(value).filter(([key]) => !isLeftBlank(key));
    const converted = filled.map(([key, member]) => [key, convertText(schemaOf(key), member)]);
    return Object.fromEntries(converted.filter(([, member]) => member !== undefined));
  }
  if (types.length === 0 || (types.includes('string') && !Array.isArray(value))) return value;
  if (value === '') return undefined;
  const items = branch('array')?.items;
  const holdsObjects = isRecord(items) && items.type === 'object';
  if (typeof value === 'string' && ((branch('object') && value[0] === '{') || (holdsObjects && value[0] === '[')))
    return fromJsonText(value);
  if (types.includes('array')) return [value].flat().map((item) => convertText(items, item));
  if (types.includes('boolean') && isTickedBox(value)) return true;
  if (typeof value !== 'string') return value;
  const number = types.includes('number') || types.includes('integer') ? NUMBER.parse(value) : undefined;
  return number ?? (types.includes('boolean') ? BOOLEAN.parse(value) : undefined) ?? value;
}

/** A shorter list is cheap enough to leave to the library, which words the failure in its own way. */
const HUGE_LIST = 10_000;

/** Refuses a huge list that is over its `maxItems`, since a library would first gather the issues of every item. */
export function refuseHugeList(schema: unknown, value: unknown, loc: Loc, failures: Failures): boolean {
  if (!isRecord(schema) || typeof value !== 'object') return false;
  const { maxItems, items, properties } = schema;
  if (Array.isArray(value)) {
    if (value.length <= HUGE_LIST)
      return isRecord(items) && value.some((item, index) => refuseHugeList(items, item, [...loc, index], failures));
    if (typeof maxItems !== 'number' || value.length <= maxItems) return false;
    failures.add(loc, 'maxItems', `${loc.join('.')} must have at most ${maxItems} items`, { args: [maxItems] });
    return true;
  }
  if (!isRecord(value) || !isRecord(properties)) return false;
  return Object.keys(properties).some((key) => refuseHugeList(properties[key], value[key], [...loc, key], failures));
}

/** Valibot, ArkType and Zod 3 end their messages with the rejected value, which may be a password. */
function withoutInput(message: string): string {
  return message.replace(/ but received [^]*|: Received [^]*|, received '[^]*| \(was (?!missing\))[^]*/, '');
}

/** Gives the schema's output, or undefined after adding its issues. */
export function checkSchema(
  schema: StandardSchema,
  value: unknown,
  loc: Loc,
  failures: Failures,
): MaybePromise<unknown> {
  return after(schema['~standard'].validate(value), (outcome) => {
    if (!outcome.issues) return outcome.value;
    for (const issue of outcome.issues) {
      const keys = Array.from(issue.path ?? [], (step) => (typeof step === 'object' ? step.key : step));
      const { code, type } = issue as { code?: unknown; type?: unknown };
      const path = keys.map((key) => (typeof key === 'number' ? key : String(key)));
      failures.add([...loc, ...path], String(code ?? type ?? 'schema'), withoutInput(issue.message), {
        context: issue as Issue & Record<string, unknown>,
      });
      if (failures.full) break;
    }
    return undefined;
  });
}
