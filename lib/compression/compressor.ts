import { hash } from 'node:crypto';
import { pipeline, type Readable } from 'node:stream';
import { promisify } from 'node:util';
import * as zlib from 'node:zlib';
import { LRUCache } from 'lru-cache';
import type { ContentCoding } from '../http/accept-encoding';
import { ignore, type MaybePromise } from '../support';

const { BROTLI_OPERATION_FLUSH, BROTLI_PARAM_LGWIN, BROTLI_PARAM_QUALITY, Z_SYNC_FLUSH } = zlib.constants;
const brotli = promisify(zlib.brotliCompress);
const gzip = promisify(zlib.gzip);

/** A stored answer is sent many times, which pays for more effort. Brotli's 10 and 11 are many times slower again. */
const STORED_LEVEL = 9;
/** Up to this size and level, the way to the thread pool and back costs about as much as the work. */
const IN_PLACE_BYTES = 32 * 1024;
const IN_PLACE_LEVEL = 6;
const KEPT_BYTES = 16 * 1024 * 1024;
const BOOKKEEPING_BYTES = 256;
/** Brotli's window is 4 MiB by default, and each open stream would hold one. This is 256 KiB. */
const STREAM_WINDOW_BITS = 18;

/** Setting up a window far larger than the body takes longer than compressing it. */
function windowBitsFor({ length }: Buffer): number {
  return Math.min(Math.max(Math.ceil(Math.log2(length + 16)), 10), 22);
}

function brotliOptions(body: Buffer, level: number): zlib.BrotliOptions {
  return { params: { [BROTLI_PARAM_QUALITY]: level, [BROTLI_PARAM_LGWIN]: windowBitsFor(body) } };
}

function compress(body: Buffer, coding: ContentCoding, level: number): Promise<Buffer> {
  if (coding === 'gzip') return gzip(body, { level });
  return brotli(body, brotliOptions(body, level));
}

export type WholeCoding = ContentCoding | 'zstd';

/** Node has it from 22.15. */
const zstd = zlib as { zstdCompressSync?(body: Buffer): Buffer; zstdCompress?: typeof zlib.gzip };
export const HAS_ZSTD = zstd.zstdCompress !== undefined;

/** Compresses small bodies in place, and all else on Node's thread pool. */
export class Compressor {
  readonly #levels: Record<ContentCoding, number>;
  /** By a hash of the body, since an ETag that a handler chose need not be unique. */
  readonly #kept = new LRUCache<string, Promise<Buffer>>({ maxSize: KEPT_BYTES });

  constructor(levels: Record<ContentCoding, number>) {
    this.#levels = levels;
  }

  whole(body: Buffer, coding: WholeCoding): MaybePromise<Buffer> {
    const isSmall = body.length <= IN_PLACE_BYTES;
    if (coding === 'zstd') return isSmall ? zstd.zstdCompressSync!(body) : promisify(zstd.zstdCompress!)(body);
    const level = this.#levels[coding];
    if (!isSmall || level > IN_PLACE_LEVEL) return compress(body, coding, level);
    return coding === 'gzip'
      ? zlib.gzipSync(body, { level })
      : zlib.brotliCompressSync(body, brotliOptions(body, level));
  }

  /** For a cache's answer, which is compressed once however often it is sent. */
  async stored(body: Buffer, coding: ContentCoding): Promise<Buffer> {
    const key = coding + hash('sha256', body, 'base64');
    const known = this.#kept.get(key);
    if (known) return known;
    // A copy, since a small result is a view of zlib's 16 KiB chunk, all of which it would keep.
    const pending = compress(body, coding, Math.max(this.#levels[coding], STORED_LEVEL)).then((result) =>
      Buffer.from(new Uint8Array(result).buffer),
    );
    this.#kept.set(key, pending, { size: BOOKKEEPING_BYTES });
    try {
      const result = await pending;
      this.#kept.set(key, Promise.resolve(result), { size: BOOKKEEPING_BYTES + result.length });
      return result;
    } catch (error) {
      this.#kept.delete(key);
      throw error;
    }
  }

  /** Flushes after each write, so that the client gets what the source has given without waiting for more. */
  stream(source: Readable, coding: ContentCoding): Readable {
    const level = this.#levels[coding];
    const params = { [BROTLI_PARAM_QUALITY]: level, [BROTLI_PARAM_LGWIN]: STREAM_WINDOW_BITS };
    const encoder =
      coding === 'gzip'
        ? zlib.createGzip({ level, flush: Z_SYNC_FLUSH })
        : zlib.createBrotliCompress({ params, flush: BROTLI_OPERATION_FLUSH });
    // Iterating joins the chunks that are waiting, so a source of small ones costs few flushes. The pipeline passes a
    // failure on to the encoder, whose reader reports it.
    return pipeline(source[Symbol.asyncIterator](), encoder, ignore);
  }
}
