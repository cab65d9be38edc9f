import { asBytes, ownBytes } from '../support';

export function toBuffer(chunk: unknown): Buffer {
  const bytes = typeof chunk === 'string' ? ownBytes(Buffer.from(chunk)) : asBytes(chunk);
  if (bytes) return bytes;
  throw new TypeError(`A stream gave a chunk of type ${typeof chunk}. Give strings or bytes, or use NdjsonResponse.`);
}
