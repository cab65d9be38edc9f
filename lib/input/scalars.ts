import { keepsDigits } from '../http/body/json';

/** A type that text can be converted to. */
export interface Scalar {
  readonly name: 'string' | 'number' | 'boolean' | 'date' | 'bigint';
  /** Completes "… must be". */
  readonly expected: string;
  /** Undefined when the text does not spell such a value. */
  parse(text: string): unknown;
  is(value: unknown): boolean;
}

const DECIMAL = /^[+-]?(?:\d+(?:\.\d+)?|\.\d+)(?:[eE][+-]?\d+)?$/;

function parseNumber(text: string): number | undefined {
  if (!DECIMAL.test(text)) return undefined;
  const value = Number(text);
  if (Math.abs(value) <= Number.MAX_SAFE_INTEGER) return value;
  // Rounding an identifier would name another record.
  const isExact = /[eE]/.test(text) ? Number.isFinite(value) : keepsDigits(text);
  return isExact ? value : undefined;
}

const BOOLEANS = new Map([
  ...['true', '1', 'yes', 'on'].map((word) => [word, true] as const),
  ...['false', '0', 'no', 'off'].map((word) => [word, false] as const),
]);

// An unescaped + in a query arrives as a space, and can mean nothing else before an offset.
const ISO_DATE =
  /^(\d{4})-(\d\d)-(\d\d)(?:[T ](\d\d):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)?(?:Z|([+ -])(\d\d)(?::?(\d\d))?)?)?$/i;

/** A time with no offset is UTC, so that the server's time zone changes nothing. */
function parseDate(text: string): Date | undefined {
  const match = ISO_DATE.exec(text);
  if (!match) return undefined;
  const part = (group: number): number => Number(match[group] ?? 0);
  const date = new Date(0);
  date.setUTCFullYear(part(1), part(2) - 1, part(3));
  // `Date` turns 31 February into 3 March.
  if (date.getUTCMonth() !== part(2) - 1) return undefined;
  if (match[4] === undefined) return date;

  const [hours, minutes, seconds, offsetHours, offsetMinutes] = [part(4), part(5), part(6), part(9), part(10)];
  if (hours > 23 || minutes > 59 || seconds > 59 || offsetHours > 23 || offsetMinutes > 59) return undefined;
  const offset = (offsetHours * 60 + offsetMinutes) * (match[8] === '-' ? -1 : 1);
  const milliseconds = Number((match[7] ?? '').padEnd(3, '0').slice(0, 3));
  date.setUTCHours(hours, minutes - offset, seconds, milliseconds);
  return date;
}

export const STRING: Scalar = {
  name: 'string',
  expected: 'text',
  parse: (text) => text,
  is: (value) => typeof value === 'string',
};

export const NUMBER: Scalar = {
  name: 'number',
  expected: 'a decimal number, such as 12 or -0.5, that is small enough to hold exactly',
  parse: parseNumber,
  is: (value) => typeof value === 'number',
};

export const BOOLEAN: Scalar = {
  name: 'boolean',
  expected: 'true or false (or 1/0, yes/no, on/off)',
  parse: (text) => BOOLEANS.get(text) ?? BOOLEANS.get(text.toLowerCase()),
  is: (value) => typeof value === 'boolean',
};

/** A form sends a hidden "off" before a checkbox of the same name, so that an unticked box is sent too. */
export function isTickedBox(value: unknown): boolean {
  if (!Array.isArray(value) || value.length !== 2 || !value.every(STRING.is)) return false;
  const [hidden, box] = value as [string, string];
  return (hidden === '' || BOOLEAN.parse(hidden) === false) && BOOLEAN.parse(box) === true;
}

export const DATE: Scalar = {
  name: 'date',
  expected: 'an ISO 8601 date that exists, such as 2030-01-31 or 2030-01-31T09:00:00Z',
  parse: parseDate,
  is: (value) => value instanceof Date,
};

export const BIGINT: Scalar = {
  name: 'bigint',
  expected: 'a whole number of at most 1000 digits',
  parse: (text) => (/^[+-]?\d{1,1000}$/.test(text) ? BigInt(text) : undefined),
  is: (value) => typeof value === 'bigint',
};

const BY_TYPE = new Map<unknown, Scalar>([
  [String, STRING],
  [Number, NUMBER],
  [Boolean, BOOLEAN],
  [Date, DATE],
  [BigInt, BIGINT],
]);

export function scalarOfType(type: unknown): Scalar | undefined {
  return BY_TYPE.get(type);
}

/** The scalar that all of these values are, if there is one. */
export function scalarOfValues(values: readonly unknown[]): Scalar | undefined {
  return values.length === 0 ? undefined : [...BY_TYPE.values()].find((scalar) => values.every(scalar.is));
}

/** The values of a TypeScript enum or a list. A numeric enum also maps each number back to its name. */
export function enumValues(source: object): unknown[] {
  if (Array.isArray(source)) return source;
  const members = source as Record<string, unknown>;
  return Object.entries(members)
    .filter(([key, value]) => typeof value !== 'string' || members[value] !== Number(key))
    .map(([, value]) => value);
}

/** The keyword from which client generators name the members of a numeric enum. Empty for any other source. */
export function enumNames(source: object, values: unknown): { 'x-enum-varnames'?: string[] } {
  if (Array.isArray(source) || !Array.isArray(values) || !values.some(NUMBER.is)) return {};
  const members = Object.entries(source);
  return { 'x-enum-varnames': values.map((value) => members.find(([, each]) => each === value)?.[0] ?? String(value)) };
}
