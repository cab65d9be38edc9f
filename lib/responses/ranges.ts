import { randomBytes } from 'node:crypto';
import parseRange from 'range-parser';
import { HttpException } from '../errors';
import { tokensOf } from '../http/headers';
import type { HttpResponse } from '../http/response';

/** Both ends are included. */
export interface ByteRange {
  start: number;
  end: number;
}

/** A piece of a body: text of our own, or bytes of the file. */
export type Piece = string | ByteRange;

/** Many small ranges cost the server far more than the client (RFC 9110, 17.15). */
const MAX_RANGES = 5;

/**
 * The ranges that a Range header asks for, with those that touch joined. Undefined if the header is to be ignored,
 * as a server always may (RFC 9110, 14.2). Throws a 416 if none of them lies in the content.
 */
export function requestedRanges(header: string | undefined, size: number): ByteRange[] | undefined {
  // No Content-Range can describe a part of nothing.
  if (header === undefined || size === 0 || !/^bytes=/i.test(header)) return undefined;
  const specs = tokensOf(header.slice('bytes='.length));
  if (specs.length === 0 || specs.length > MAX_RANGES) return undefined;
  if (!specs.every((spec) => /^(\d+-\d*|-\d+)$/.test(spec))) return undefined;
  // A suffix longer than the content means all of it (14.1.2), which range-parser calls unsatisfiable.
  const clamped = specs.map((spec) => (spec.startsWith('-') && Number(spec.slice(1)) > size ? '0-' : spec));
  const ranges = parseRange(size, `bytes=${clamped.join()}`, { combine: true });
  if (typeof ranges !== 'number') return ranges;
  throw new HttpException(undefined, { status: 416, headers: { 'content-range': `bytes */${size}` } });
}

/** Makes the response a 206, and gives the pieces of its body. */
export function partialContent(response: HttpResponse, ranges: readonly ByteRange[], size: number): Piece[] {
  const place = ({ start, end }: ByteRange): string => `bytes ${start}-${end}/${size}`;
  response.status = 206;
  if (ranges.length === 1) {
    response.headers['content-range'] = place(ranges[0]!);
    return [...ranges];
  }
  const boundary = randomBytes(16).toString('hex');
  const type = response.mediaType;
  response.headers['content-type'] = `multipart/byteranges; boundary=${boundary}`;
  const parts = ranges.flatMap((range) => [
    `--${boundary}\r\nContent-Type: ${type}\r\nContent-Range: ${place(range)}\r\n\r\n`,
    range,
    '\r\n',
  ]);
  return [...parts, `--${boundary}--\r\n`];
}

export function lengthOf(pieces: readonly Piece[]): number {
  const sizeOf = (piece: Piece): number =>
    typeof piece === 'string' ? Buffer.byteLength(piece) : piece.end - piece.start + 1;
  return pieces.reduce((sum, piece) => sum + sizeOf(piece), 0);
}
