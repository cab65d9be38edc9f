import { decodeAs, decodeText } from './charset';
import { addField, type Fields } from './fields';
import { tooLarge, unsupported } from './refusals';

const ESCAPES = /(?:%[\da-f]{2})+/gi;
// In Shift JIS and its like, a character's second byte may be a plain letter that goes unescaped.
const ESCAPES_AND_ASCII = /%[\da-f]{2}[!-~]*/gi;

function toBytes(run: string): Buffer {
  const byte = (escape: string): string => String.fromCharCode(parseInt(escape.slice(1), 16));
  return Buffer.from(run.replace(/%[\da-f]{2}/gi, byte), 'latin1');
}

/** One name or value. A `%` that starts no escape stays as it is. */
export function decodeFormText(part: string, charset: string): string {
  const escapes = charset === 'utf-8' ? ESCAPES : ESCAPES_AND_ASCII;
  return part.replaceAll('+', ' ').replace(escapes, (run) => decodeAs(toBytes(run), charset));
}

/** `application/x-www-form-urlencoded`. Unlike `URLSearchParams`, it honours the charset and refuses invalid bytes. */
export function parseForm(bytes: Buffer, declared: string | undefined, maxFields: number): Fields {
  // No form encoder leaves a line break unescaped, but a file that is posted as a body often ends in one.
  const text = decodeText(bytes, declared).replace(/\r?\n$/, '');
  if (/^\s*(\{\s*["}]|\[\s*[[{"\]])/.test(text)) {
    throw unsupported('The body looks like JSON but was sent as a form. Set Content-Type: application/json.');
  }
  const charset = declared === undefined || /^utf-?(8|16)/i.test(declared) ? 'utf-8' : declared.toLowerCase();
  const decode = (part: string): string => decodeFormText(part, charset);

  const fields: Fields = Object.create(null);
  let count = 0;
  for (const [pair] of text.matchAll(/[^&]+/g)) {
    count++;
    if (count > maxFields) throw tooLarge('The form is', maxFields, 'fields');
    const split = pair.indexOf('=');
    if (split === -1) addField(fields, decode(pair), '');
    else addField(fields, decode(pair.slice(0, split)), decode(pair.slice(split + 1)));
  }
  return fields;
}
