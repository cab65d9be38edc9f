import { isAscii, isUtf8 } from 'node:buffer';
import { TextDecoder } from 'node:util';
import { badBody, unsupported } from './refusals';

const MARKS: readonly (readonly [charset: string, mark: Buffer])[] = [
  ['utf-8', Buffer.of(0xef, 0xbb, 0xbf)],
  // Before UTF-16, whose little-endian mark it starts with.
  ['utf-32', Buffer.of(0xff, 0xfe, 0, 0)],
  ['utf-32', Buffer.of(0, 0, 0xfe, 0xff)],
  ['utf-16le', Buffer.of(0xff, 0xfe)],
  ['utf-16be', Buffer.of(0xfe, 0xff)],
];

/** UTF-16 that has no mark shows its byte order by the zero byte of a first, ASCII, character. */
function unmarkedUtf16(bytes: Buffer): string | undefined {
  if (bytes.length % 2 !== 0 || (bytes[0] === 0) === (bytes[1] === 0)) return undefined;
  return bytes[0] === 0 ? 'utf-16be' : 'utf-16le';
}

function invalid(charset: string): Error {
  const cure = 'Send UTF-8, or name the right charset in Content-Type.';
  return badBody('charset', `The body has bytes that are not valid ${charset.toUpperCase()}. ${cure}`);
}

/** Decodes without guessing and without replacement characters. */
export function decodeAs(bytes: Buffer, charset: string): string {
  if (charset === 'utf-8') {
    if (!isUtf8(bytes)) throw invalid(charset);
    return bytes.toString();
  }
  let decoder: TextDecoder;
  try {
    decoder = new TextDecoder(charset, { fatal: true, ignoreBOM: true });
  } catch {
    throw unsupported(`${charset === 'utf-32' ? 'UTF-32' : 'The declared charset'} is not supported. Send UTF-8.`);
  }
  // TextDecoder takes these labels for windows-1252, in which every byte is valid.
  if (/^(us-)?ascii$/.test(charset) && !isAscii(bytes)) throw invalid(charset);
  try {
    // Without `stream`, some Node versions read windows-1252 as ISO 8859-1 and lose the euro sign.
    return decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch {
    throw invalid(decoder.encoding);
  }
}

export function markOf(bytes: Buffer): (typeof MARKS)[number] | undefined {
  const first = bytes[0] ?? 1;
  if (first !== 0 && first < 0xef) return undefined;
  return MARKS.find(([, mark]) => mark.equals(bytes.subarray(0, mark.length)));
}

/** A byte-order mark outranks the declared charset, and UTF-8 is the default. */
export function decodeText(bytes: Buffer, declared: string | undefined): string {
  const marked = markOf(bytes);
  if (marked) return decodeAs(bytes.subarray(marked[1].length), marked[0]);
  const charset = declared?.toLowerCase() ?? 'utf-8';
  const mayBeUtf16 = declared === undefined || charset === 'utf-16';
  return decodeAs(bytes, (mayBeUtf16 && unmarkedUtf16(bytes)) || charset);
}
