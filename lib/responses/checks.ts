import { misconfigured } from '../errors';

/** `expected` completes "Give …". */
export function badOption(response: object, name: string, value: unknown, expected: string): Error {
  const shown = typeof value === 'string' ? JSON.stringify(value) : String(value);
  return misconfigured('FW_BAD_OPTION', `${response.constructor.name}: ${name} is ${shown}. Give ${expected}.`);
}

/** Names the content's type only, since the content itself may be private. */
export function badContent(response: object, content: unknown, expected: string): Error {
  const type = content === null ? 'null' : Array.isArray(content) ? 'list' : typeof content;
  return new TypeError(`${response.constructor.name} cannot send a value of type ${type}. Give ${expected}.`);
}
