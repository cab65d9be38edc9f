import { badOption } from '../errors';

/** For an option of a response class. `expected` completes "Give …". */
export function badValue(response: object, name: string, value: unknown, expected: string): Error {
  const shown = typeof value === 'string' ? JSON.stringify(value) : String(value);
  return badOption(`${response.constructor.name}: ${name} is ${shown}. Give ${expected}.`);
}

/** Names the content's type only, since the content itself may be private. */
export function badContent(response: object, content: unknown, expected: string): Error {
  let type: string = typeof content;
  if (content === null) type = 'null';
  if (Array.isArray(content)) type = 'list';
  return new TypeError(`${response.constructor.name} cannot send a value of type ${type}. Give ${expected}.`);
}
