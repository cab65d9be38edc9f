import type { JsonSchema } from '../input/json-schema';

/** A year, or several groups of digits, as in a date, a time or a random id. */
const STAMP = /\d{4}|\d\D+\d/;

/** Whether JSON data could be a time or an id. A round number below ten million is a size or a duration. */
function mayBeStamp(value: unknown): boolean {
  if (typeof value === 'string') return STAMP.test(value);
  if (typeof value === 'object' && value !== null) return Object.values(value).some(mayBeStamp);
  if (typeof value !== 'number') return false;
  const isRound = Math.abs(value) < 1e7 && (value % 100 === 0 || value % 1024 === 0);
  return !isRound && /[1-9]\d{3}/.test(String(value));
}

/** Leaves out a default that may be another in the next run. One of the schema's own choices always stays. */
export function withSteadyDefault(schema: JsonSchema): JsonSchema {
  const { default: value, ...rest } = schema;
  const isChoice = [schema.enum, schema.const].flat().includes(value);
  return isChoice || !mayBeStamp(value) ? schema : rest;
}
