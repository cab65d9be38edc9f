import { decodeAs, decodeText, markOf } from './charset';
import { addField, type Fields } from './fields';
import { tooLarge, unsupported } from './refusals';

const PERCENT = 0x25;
const PLUS = 0x2b;
const SPACE = 0x20;
/** The value of each byte as a hexadecimal digit, or NaN. */
const HEX = Array.from({ length: 256 }, (_, byte) => parseInt(String.fromCharCode(byte), 16));

/** Overwrites its argument. A `%` that starts no escape stays as it is. */
function unescapeBytes(bytes: Buffer): Buffer {
  let length = 0;
  for (let index = 0; index < bytes.length; index++) {
    const byte = bytes[index]!;
    const mayBeEscape = byte === PERCENT && index + 2 < bytes.length;
    const escaped = mayBeEscape ? HEX[bytes[index + 1]!]! * 16 + HEX[bytes[index + 2]!]! : NaN;
    if (Number.isNaN(escaped)) {
      bytes[length] = byte === PLUS ? SPACE : byte;
    } else {
      bytes[length] = escaped;
      index += 2;
    }
    length++;
  }
  return bytes.subarray(0, length);
}

/** One name or value, whose escapes are UTF-8. */
export function decodeFormText(part: string): string {
  return /[%+]/.test(part) ? decodeAs(unescapeBytes(Buffer.from(part)), 'utf-8') : part;
}

/** No form encoder leaves a line break unescaped, but a file that is posted as a body often ends in some. */
function withoutFinalLineBreaks(text: string): string {
  let end = text.length;
  while (end > 0 && ' \t\r\n'.includes(text[end - 1]!)) end--;
  return text.includes('\n', end) ? text.slice(0, end) : text;
}

/** `application/x-www-form-urlencoded`. Unlike `URLSearchParams`, it honours the charset and refuses invalid bytes. */
export function parseForm(bytes: Buffer, declared: string | undefined, maxFields: number): Fields {
  const isLegacy = declared !== undefined && !/^utf-?(8|16)/i.test(declared) && !markOf(bytes);
  // A legacy charset is decoded after the escapes, since in Shift JIS only one of a character's bytes may be escaped.
  const whole = isLegacy ? bytes.toString('latin1') : decodeText(bytes, declared);
  const text = withoutFinalLineBreaks(whole);
  if (/^\s*(\{\s*["}]|\[\s*[[{"\]])/.test(text)) {
    throw unsupported('The body looks like JSON but was sent as a form. Set Content-Type: application/json.');
  }
  const decode = (part: string): string =>
    isLegacy ? decodeAs(unescapeBytes(Buffer.from(part, 'latin1')), declared.toLowerCase()) : decodeFormText(part);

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
