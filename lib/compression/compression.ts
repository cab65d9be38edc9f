import { CODING } from '../engine/conditions';
import { badOption } from '../errors';
import { type ContentCoding, preferredCoding, prefersZstd } from '../http/accept-encoding';
import type { Context } from '../http/context';
import { listNamesTag } from '../http/entity-tag';
import { tokensOf } from '../http/headers';
import { forbidsBody, type HttpResponse } from '../http/response';
import { StreamBody } from '../http/stream-body';
import { type DirectRule, keepsMethods, TRAITS, type Traits } from '../pipeline/traits';
import type { Middleware } from '../routing/contracts';
import {
  after,
  checkNotNegative,
  checkOptionNames,
  checkWhole,
  copyBytes,
  type MaybePromise,
  ownBytes,
} from '../support';
import { Compressor, HAS_ZSTD, type WholeCoding } from './compressor';
import { isCompressibleType } from './media-types';

/** Which answers `Compression` compresses, and how hard it works on them. */
export interface CompressionOptions {
  /** Bytes in the smallest body to compress; 1024 by default. `Infinity` turns compression off. */
  threshold?: number;
  /** From 0 to 11; 4 by default. */
  brotliQuality?: number;
  /** From 1 to 9; 6 by default. */
  gzipLevel?: number;
  /** False never uses zstd. By default, a whole body that is not cached gets it where Node and the client have it. */
  zstd?: boolean;
}

/** These speak of the bytes as they are. */
const FIX_THE_BYTES = ['content-encoding', 'content-range', 'content-digest', 'repr-digest', 'digest', 'content-md5'];

function codingFor({ exchange }: Context): ContentCoding | undefined {
  return preferredCoding(exchange.request.headers['accept-encoding']);
}

/** Each coding is a representation of its own, and so has its own tag (RFC 9110, 8.8.3.3). */
function tagFor(etag: string, coding: WholeCoding): string {
  return etag.endsWith('"') ? `${etag.slice(0, -1)}~${coding}"` : `${etag}~${coding}`;
}

/** Undefined for a stream that has not said. */
function lengthOf({ content, headers }: HttpResponse): number | undefined {
  if (typeof content === 'string' || Buffer.isBuffer(content)) return Buffer.byteLength(content);
  if (headers['content-length'] !== undefined) return Number(headers['content-length']);
  return content === undefined ? 0 : undefined;
}

/** Whether the client already has this answer in the coding that its ETag names. */
function clientHas({ exchange: { request } }: Context, response: HttpResponse): boolean {
  const known = request.headers['if-none-match'];
  const etag = response.getHeader('etag');
  const isRead = response.status === 200 && (request.method === 'GET' || request.method === 'HEAD');
  return isRead && known !== undefined && etag !== undefined && listNamesTag(known, etag);
}

/**
 * Compresses answers with Brotli, gzip or zstd, as the client prefers. Where several cover a route, the innermost counts.
 *
 * @example
 * new App({ middleware: [new Compression()] });
 */
export class Compression implements Middleware {
  readonly #threshold: number;
  readonly #hasZstd: boolean;
  readonly #compressor: Compressor;
  /** The requests whose cached answer is never compressed, which a 304 would no longer show. */
  readonly #neverCompressed = new WeakSet<Context>();

  constructor(options: CompressionOptions = {}) {
    checkOptionNames('Compression', options, ['threshold', 'brotliQuality', 'gzipLevel', 'zstd']);
    const { threshold = 1024, brotliQuality = 4, gzipLevel = 6 } = options;
    checkNotNegative('Compression', 'threshold', threshold);
    checkWhole('Compression', 'brotliQuality', brotliQuality, { min: 0, max: 11 });
    checkWhole('Compression', 'gzipLevel', gzipLevel, { min: 1, max: 9 });
    if (typeof (options.zstd ?? true) !== 'boolean') throw badOption('Compression: zstd must be true or false.');
    this.#hasZstd = HAS_ZSTD && options.zstd !== false;
    this.#threshold = Math.max(threshold, 1);
    this.#compressor = new Compressor({ br: brotliQuality, gzip: gzipLevel });
  }

  /** @internal */
  get [TRAITS](): Traits {
    const directRule: DirectRule = ({ ctx, answer }) =>
      this.#isCompressible(answer) ? [[CODING, codingFor(ctx)]] : [];
    return {
      outerKind: 'compression',
      directRule: keepsMethods(this, Compression) ? directRule : undefined,
      tagAsSent: (ctx, response) => this.#tagAsSent(ctx, response),
    };
  }

  #tagAsSent(ctx: Context, response: HttpResponse): string {
    const etag = response.getHeader('etag')!;
    if (!this.#isCompressible(response)) {
      this.#neverCompressed.add(ctx);
      return etag;
    }
    const coding = codingFor(ctx);
    return coding ? tagFor(etag, coding) : etag;
  }

  /** A client that changes a resource names the tag that it was sent, and the app knows only its own. */
  before(ctx: Context): void {
    const { headers } = ctx.exchange.request;
    if (headers['if-match']) headers['if-match'] = headers['if-match'].replace(/~(br|gzip|zstd)(?="|$)/g, '');
  }

  after(ctx: Context, response: HttpResponse): MaybePromise<void> {
    const isPartial = response.status === 304 || response.status === 206;
    const varies = isPartial ? !this.#neverCompressed.has(ctx) : this.#isCompressible(response);
    if (!varies) return;
    ctx.exchange.addBuiltInVary(response.headers, 'Accept-Encoding');
    const coding = this.#takesZstd(ctx, response) ? 'zstd' : codingFor(ctx);
    // The body is not at hand for a HEAD of a stream, or for a mounted app's answer.
    if (coding && !isPartial && response.content !== undefined) return this.#encode(ctx, response, coding);
  }

  /** A stored answer is compressed once, so there Brotli's smaller result counts for more than zstd's speed. */
  #takesZstd({ exchange }: Context, { content }: HttpResponse): boolean {
    if (!this.#hasZstd || exchange.isAnswerStored || content instanceof StreamBody) return false;
    return prefersZstd(exchange.request.headers['accept-encoding']);
  }

  #isCompressible(response: HttpResponse): boolean {
    const { headers, status } = response;
    if (this.#threshold === Infinity || (lengthOf(response) ?? Infinity) < this.#threshold) return false;
    if (forbidsBody(status) || FIX_THE_BYTES.some((name) => headers[name] !== undefined)) return false;
    if (tokensOf(headers['cache-control']).some((directive) => /^no-transform$/i.test(directive))) return false;
    return isCompressibleType(response.mediaType);
  }

  #encode(ctx: Context, response: HttpResponse, coding: WholeCoding): MaybePromise<void> {
    const { content } = response;
    const etag = response.getHeader('etag');
    if (etag !== undefined) response.setHeader('etag', tagFor(etag, coding));
    // Ranges count the bytes of the identity coding.
    response.removeHeader('content-length').removeHeader('accept-ranges');
    // A cache has already looked for this tag.
    if (!ctx.exchange.isAnswerStored && clientHas(ctx, response)) {
      response.status = 304;
      response.content = undefined;
      return;
    }
    response.setHeader('content-encoding', coding);
    if (content instanceof StreamBody) {
      response.content = this.#compressor.stream(content, coding as ContentCoding);
      return;
    }
    const body = typeof content === 'string' ? Buffer.from(content) : (content as Buffer);
    const { isAnswerStored, storedBody } = ctx.exchange;
    const compressOnce = (): Promise<Buffer> => this.#compressor.stored(body, coding as ContentCoding);
    const compressed = isAnswerStored
      ? (storedBody?.coded(body, coding, compressOnce) ?? after(compressOnce(), copyBytes))
      : after(this.#compressor.whole(body, coding), ownBytes);
    return after(compressed, (bytes) => {
      response.content = bytes;
    });
  }
}
