import { after, isRecord, type MaybePromise } from '../support';
import type { Failures, Loc } from './failures';
import { type JsonSchema, REVIVE } from './json-schema';
import { BIGINT, DATE, enumNames } from './scalars';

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

export type { JsonSchema };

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

const revived = new WeakSet<JsonSchema>();

/** Whether input for this result of `jsonSchemaOf` has strings that must become dates or bigints. */
export function needsReviving(root: JsonSchema): boolean {
  return revived.has(root);
}

/** What Zod tells of each part of a schema while it makes the JSON Schema. */
interface ZodPart {
  zodSchema: { _zod: { def: { type: string; coerce?: boolean; entries?: object; in?: ZodPart['zodSchema'] } } };
  jsonSchema: JsonSchema;
}

const DATE_TEXT = { type: 'string', format: 'date-time' };
const BIGINT_TEXT = { type: 'string', pattern: '^[+-]?\\d+$' };

function askForJsonSchema(schema: StandardSchema, side: 'input' | 'output'): JsonSchema | undefined {
  const { jsonSchema } = schema['~standard'] as { jsonSchema?: Record<string, (options: object) => JsonSchema> };
  let isPreprocessed = false;
  const override = ({ zodSchema, jsonSchema: part }: ZodPart): void => {
    const { type, coerce, entries, in: first } = zodSchema._zod.def;
    if (type === 'date') Object.assign(part, DATE_TEXT, !coerce && { [REVIVE]: DATE.name });
    if (type === 'bigint') Object.assign(part, BIGINT_TEXT, { [REVIVE]: BIGINT.name });
    if (type === 'enum') Object.assign(part, enumNames(entries!, part.enum));
    if (type === 'pipe' && first!._zod.def.type === 'transform') isPreprocessed = true;
  };
  const fallback = ({ code, domain, base }: { code: string; domain?: string; base: JsonSchema }): JsonSchema => {
    if (code === 'date') return { ...base, ...DATE_TEXT, [REVIVE]: DATE.name };
    return domain === 'bigint' ? { ...base, ...BIGINT_TEXT, [REVIVE]: BIGINT.name } : base;
  };
  // Zod reads the first two and ArkType the last. Each then leaves open what has no JSON form, rather than give up.
  const libraryOptions = { unrepresentable: 'any', override, fallback };
  try {
    const root = jsonSchema?.[side]?.({ target: 'draft-2020-12', libraryOptions });
    // The function of a `z.preprocess` expects the value as it was sent.
    if (root && !isPreprocessed && JSON.stringify(root).includes(REVIVE)) revived.add(root);
    return root;
  } catch {
    return undefined;
  }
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
