import { HttpException } from '../../errors';

/**
 * Whether an error from a user's validator is the value's doing, as from `value.trim()` on a number.
 * A failure of something that it calls, such as a database or `fetch`, has another class or a cause.
 */
export function blamesValue(error: unknown): boolean {
  if (error instanceof HttpException) return false;
  const { name, cause } = (error ?? {}) as Error;
  return cause === undefined && ['TypeError', 'RangeError', 'SyntaxError', 'URIError'].includes(name);
}
