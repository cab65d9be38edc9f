import { isDeepStrictEqual } from 'node:util';
import type { Rule } from '../input/dto/validator-metadata';
import { enumNames, enumValues, type Scalar } from '../input/scalars';
import type { JsonSchema } from '../input/standard-schema';

const SCALARS: Record<Scalar['name'], JsonSchema> = {
  string: { type: 'string' },
  number: { type: 'number' },
  boolean: { type: 'boolean' },
  date: { type: 'string', format: 'date-time' },
  bigint: { type: 'string', pattern: '^[+-]?\\d+$' },
};

export function scalarSchema({ name }: Scalar): JsonSchema {
  return { ...SCALARS[name] };
}

/** A schema for the values that both allow. */
export function both(a: JsonSchema, b: JsonSchema): JsonSchema {
  const merged = { ...a };
  const clashing: JsonSchema = {};
  for (const [key, value] of Object.entries(b)) {
    const present = merged[key];
    if (value === undefined || isDeepStrictEqual(present, value)) continue;
    if (present === undefined) merged[key] = value;
    else if (key === 'type' && [present, value].sort().join() === 'integer,number') merged.type = 'integer';
    else if (/^(min|exclusiveMin)/.test(key)) merged[key] = Math.max(present as number, value as number);
    else if (/^(max|exclusiveMax)/.test(key)) merged[key] = Math.min(present as number, value as number);
    else clashing[key] = value;
  }
  if (Object.keys(clashing).length > 0) merged.allOf = [...((merged.allOf as JsonSchema[]) ?? []), clashing];
  return merged;
}

export function orNull(schema: JsonSchema): JsonSchema {
  if (Object.keys(schema).length === 0) return schema;
  const isSimple = typeof schema.type === 'string' && !['enum', 'const', 'allOf', 'not'].some((key) => key in schema);
  return isSimple ? { ...schema, type: [schema.type, 'null'] } : { anyOf: [schema, { type: 'null' }] };
}

/** JSON Schema's patterns have no flags, and are read in Unicode mode. */
export function patternOf(
  pattern: RegExp | string,
  flags = typeof pattern === 'string' ? '' : pattern.flags,
): string | undefined {
  const source = typeof pattern === 'string' ? pattern : pattern.source;
  try {
    return /[ims]/.test(flags) ? undefined : new RegExp(source, 'u').source;
  } catch {
    return undefined;
  }
}

/** For a TypeScript enum or a list. */
export function enumSchema(source: object): JsonSchema {
  const values = [...new Set(enumValues(source))];
  return { enum: values, ...enumNames(source, values) };
}

const text = (more: JsonSchema = {}): JsonSchema => ({ type: 'string', ...more });
const number = (more: JsonSchema = {}): JsonSchema => ({ type: 'number', ...more });
const list = (more: JsonSchema = {}): JsonSchema => ({ type: 'array', ...more });
const literal = (part: string): string => part.replace(/[\\^$.*+?()[\]{}|/]/g, '\\$&');

/** By the name of a class-validator rule. Each takes that rule's arguments. */
const RULES: Record<string, (...args: never[]) => JsonSchema> = {
  isString: () => text(),
  isBoolean: () => ({ type: 'boolean' }),
  isObject: () => ({ type: 'object' }),
  isNotEmptyObject: () => ({ type: 'object', minProperties: 1 }),
  isNotEmpty: () => ({ minLength: 1 }),
  isEmpty: () => ({ enum: ['', null] }),
  equals: (value) => ({ const: value }),
  notEquals: (value) => ({ not: { const: value } }),
  isIn: (values) => ({ enum: [...new Set(values)] }),
  isNotIn: (values: unknown[]) => (values.length === 0 ? {} : { not: { enum: [...new Set(values)] } }),
  isEnum: enumSchema,

  isNumber: () => number(),
  isInt: () => ({ type: 'integer' }),
  min: (minimum) => number({ minimum }),
  max: (maximum) => number({ maximum }),
  isPositive: () => number({ exclusiveMinimum: 0 }),
  isNegative: () => number({ exclusiveMaximum: 0 }),
  isDivisibleBy: (multipleOf) => number({ multipleOf }),

  minLength: (minLength) => text({ minLength }),
  maxLength: (maxLength) => text({ maxLength }),
  isLength: (minLength, maxLength) => text({ minLength, maxLength }),
  matches: (pattern, flags) => text({ pattern: patternOf(pattern, typeof flags === 'string' ? flags : undefined) }),
  contains: (part) => text({ pattern: literal(part) }),
  notContains: (part) => text({ not: { pattern: literal(part) } }),
  isAlpha: (locale) => text({ pattern: locale ? undefined : '^[A-Za-z]+$' }),
  isAlphanumeric: (locale) => text({ pattern: locale ? undefined : '^[A-Za-z0-9]+$' }),
  isEmail: () => text({ format: 'email' }),
  isUrl: () => text({ format: 'uri' }),
  isUuid: () => text({ format: 'uuid' }),
  isFqdn: () => text({ format: 'hostname' }),
  isIp: (version) => text({ format: version ? `ipv${String(version)}` : undefined }),
  isBase64: () => text({ contentEncoding: 'base64' }),
  isDateString: () => text({ anyOf: [{ format: 'date-time' }, { format: 'date' }] }),
  isIso8601: () => RULES.isDateString!(),
  isRFC3339: () => text({ format: 'date-time' }),
  isDate: () => SCALARS.date,

  isArray: () => list(),
  arrayNotEmpty: () => list({ minItems: 1 }),
  arrayMinSize: (minItems) => list({ minItems }),
  arrayMaxSize: (maxItems) => list({ maxItems }),
  arrayUnique: () => list({ uniqueItems: true }),
};

/** Empty for a rule that JSON Schema cannot say, such as a custom one, or that holds only sometimes. */
export function ruleSchema({ name, metadata }: Rule): JsonSchema {
  if (metadata.validateIf || !Object.hasOwn(RULES, name)) return {};
  return RULES[name]!(...((metadata.constraints ?? []) as never[]));
}

/** The rules that only a string passes, and that JSON Schema has no other keyword for. */
const TEXT_RULES = new Set(
  `isDecimal isNumberString isBooleanString isCurrency isJson isJwt isAscii isBase32 isBase58 isByteLength isHash
  isHexadecimal isOctal isLowercase isUppercase isMultibyte isSurrogatePair isFullWidth isHalfWidth isVariableWidth
  isHexColor isRgbColor isHSL isCreditCard isIBAN isBIC isEAN isIsin isIsbn isISSN isISRC isBtcAddress isEthereumAddress
  isISO31661Alpha2 isISO31661Alpha3 isISO31661Numeric isISO6391 isISO4217CurrencyCode isLocale isTimeZone isMilitaryTime
  isPhoneNumber isMobilePhone isPostalCode isPassportNumber isIdentityCard isTaxId isLatLong isStrongPassword isPort
  isMacAddress isMimeType isDataURI isMagnetURI isMongoId IsFirebasePushId isSemVer`.split(/\s+/),
);

export function isTextRule({ name, metadata }: Rule): boolean {
  return !metadata.validateIf && TEXT_RULES.has(name);
}

/** Whether the rule holds for `undefined` or `null`. Few do. */
export function allowsNothing({ name, metadata }: Rule, nothing: null | undefined): boolean {
  const first: unknown = metadata.constraints?.[0];
  if (metadata.each && nothing === null) return false;
  if (metadata.validateIf || name === 'isEmpty') return true;
  if (name === 'isIn' || name === 'isNotIn') return (first as unknown[]).includes(nothing) === (name === 'isIn');
  return (name === 'equals' || name === 'notEquals') && (first === nothing) === (name === 'equals');
}
