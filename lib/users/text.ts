import { keyOf } from '../support/name-key';
import { invalid } from './errors';

const MAX_NAME_LENGTH = 254;
// Normalising can make one character eighteen, and PostgreSQL refuses an index entry above about 2,700 bytes.
const MAX_KEY_BYTES = 1024;

/** PostgreSQL refuses NUL, SQLite's driver cuts text at it, and UTF-8 turns every lone surrogate into U+FFFD. */
export function isStorable(text: string): boolean {
  return text.isWellFormed() && !text.includes('\0');
}

export function isText(value: unknown, maxLength = MAX_NAME_LENGTH): value is string {
  return typeof value === 'string' && value.length <= maxLength && isStorable(value);
}

export function checkText(field: string, value: unknown, maxLength = MAX_NAME_LENGTH): string {
  if (isText(value, maxLength)) return value;
  if (value === undefined) throw invalid([field], 'required', 'is required');
  if (typeof value !== 'string') throw invalid([field], 'isString', 'must be a string');
  if (value.length > maxLength) throw invalid([field], 'maxLength', `must have at most ${maxLength} characters`);
  throw invalid([field], 'isText', 'must not contain NUL or a lone surrogate');
}

/**
 * The key of a user without a username. It is unique, so every store's index takes any number of such users, and it has
 * capitals, so no name has this key.
 */
export function keyOfNoUsername(id: string): string {
  return `NONE:${id}`;
}

/** Gives the value with its key. */
export function checkIdentity(field: 'email' | 'username', value: unknown): [text: string, key: string] {
  const text = checkText(field, value);
  const key = keyOf(text);
  if (key === '') throw invalid([field], 'isNotEmpty', 'must not be empty');
  if (Buffer.byteLength(key) > MAX_KEY_BYTES) throw invalid([field], 'maxLength', 'is too long');
  if (/\p{Cc}/u.test(text) || key !== key.trim())
    throw invalid([field], 'isText', 'must not contain a control character, or start or end with a space');
  if (field === 'email' && !/^[^\s@]+@[^\s@]+$/.test(text)) throw invalid([field], 'isEmail', 'must be an email');
  return [text, key];
}
