import { promisify } from 'node:util';
import zlib from 'node:zlib';
import { tokensOf } from '../headers';
import { badBody, tooLarge, unsupported } from './refusals';

type Decoder = (bytes: Buffer, options: { maxOutputLength: number }) => Promise<Buffer>;

const gunzip: Decoder = promisify(zlib.gunzip);

/** Some clients send `deflate` without the zlib wrapper (RFC 9110, 8.4.1.2). */
const inflate: Decoder = (bytes, options) => {
  const wrapped = bytes.length > 1 && (bytes[0]! & 0x0f) === 8 && bytes.readUInt16BE(0) % 31 === 0;
  return promisify(wrapped ? zlib.inflate : zlib.inflateRaw)(bytes, options);
};

const DECODERS = new Map<string, Decoder>([
  ['gzip', gunzip],
  ['x-gzip', gunzip],
  ['deflate', inflate],
  ['br', promisify(zlib.brotliDecompress)],
]);

const MAX_CODINGS = 2;

/** The codings to undo, in that order. */
export function codingsOf(header: string | undefined): string[] {
  if (header === undefined) return [];
  const codings = tokensOf(header.toLowerCase()).filter((coding) => coding !== 'identity');
  if (codings.length <= MAX_CODINGS && codings.every((coding) => DECODERS.has(coding))) return codings.reverse();
  const headers = { 'accept-encoding': 'gzip, deflate, br' };
  throw unsupported('That Content-Encoding is not supported. Use gzip, deflate or br.', headers);
}

export async function decompress(compressed: Buffer, codings: readonly string[], limit: number): Promise<Buffer> {
  let bytes = compressed;
  for (const coding of codings) {
    try {
      bytes = await DECODERS.get(coding)!(bytes, { maxOutputLength: Math.min(limit, 2 ** 31 - 1) });
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'ERR_BUFFER_TOO_LARGE')
        throw tooLarge('Decompressed, the body is', limit);
      throw badBody('encoding', `The body is not valid ${coding}, as its Content-Encoding says.`);
    }
  }
  return bytes;
}
