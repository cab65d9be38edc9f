import type { BigIntStats } from 'node:fs';
import { basename, extname } from 'node:path';
import { fileURLToPath } from 'node:url';
import type * as MimeTypes from 'mime-types';
import { HttpException } from '../errors';
import { BYTES, HttpResponse, type Output, type ResponseBody, type ResponseOptions } from '../http/response';
import { ignore, type MaybePromise } from '../support';
import { badContent, badValue } from './checks';
import { allowsRange, preconditionStatus } from './conditions';
import { type Disposition, dispositionHeader } from './disposition';
import { tagOfFile } from './file-version';
import { openFile, readPieces } from './open-file';
import { type ByteRange, lengthOf, partialContent, requestedRanges } from './ranges';

/** Where a `FileResponse` may read, and how the client gets the file. */
export interface FileOptions extends ResponseOptions {
  /** The name that the client saves the file under. It makes the response a download, unless `disposition` differs. */
  filename?: string;
  /** `attachment` has a browser save the file, and `inline` show it. With `filename`, `attachment` by default. */
  disposition?: Disposition;
  /** Whether `Range` is honoured; true by default. */
  ranges?: boolean;
  /** Whether a request for several ranges gets them; by default it gets the whole file. */
  multipartRanges?: boolean;
  /** The folder that the path is read in. Whatever lies outside it, through `..` or a link, is a 404. */
  root?: string | URL;
}

let mimeTypes: typeof MimeTypes | undefined;

export function typeOf(name: string | undefined): string | false {
  mimeTypes ??= require('mime-types') as typeof MimeTypes;
  return mimeTypes.contentType(extname(name ?? ''));
}

function toPath(location: string | URL): string {
  return typeof location === 'string' ? location : fileURLToPath(location);
}

export function addLastModified(response: HttpResponse, { mtimeMs }: BigIntStats): void {
  // Never later than the response's own date (RFC 9110, 8.8.2.1).
  response.headers['last-modified'] ??= new Date(Math.min(Number(mtimeMs), Date.now())).toUTCString();
}

/**
 * A file from disk, with validators, conditional requests and ranges. What is not a regular file is a 404.
 * Give `root` whenever any part of the path comes from the request.
 *
 * @example
 * return new FileResponse(name, { root: '/srv/reports', filename: 'Überblick.pdf' });
 */
export class FileResponse extends HttpResponse<string | URL> {
  static override readonly optionNames = [
    ...HttpResponse.optionNames,
    ...['filename', 'disposition', 'ranges', 'multipartRanges', 'root'],
  ];

  readonly #options: FileOptions;

  constructor(path: MaybePromise<string | URL>, options: FileOptions = {}) {
    super(path, options);
    const { disposition, root } = options;
    if (disposition !== undefined && disposition !== 'attachment' && disposition !== 'inline')
      throw badValue(this, 'disposition', disposition, "'attachment' or 'inline'");
    // An unset variable must not turn the guard off.
    if ('root' in options && !root) throw badValue(this, 'root', root, 'the path of a folder, or leave root out');
    this.#options = { ...options };
  }

  override async render(location: string | URL, output: Output): Promise<ResponseBody> {
    if (typeof location !== 'string' && !(location instanceof URL)) throw badContent(this, location, 'a path');
    const { ctx, response } = output;
    const { root } = this.#options;
    const path = toPath(location);
    const { handle, stats } = await openFile(path, root === undefined ? undefined : toPath(root));
    ctx.exchange.onClose(() => handle.close().catch(ignore));

    const size = Number(stats.size);
    const { method, headers } = ctx.exchange.request;
    let ranges: ByteRange[] | undefined;
    // An error page, or the result of a POST, is not the resource that conditions and ranges speak of.
    if (output.status === 200 && (method === 'GET' || method === 'HEAD')) {
      response.headers.etag ??= await tagOfFile({ handle, stats });
      addLastModified(response, stats);
      const validators = { etag: response.getHeader('etag')!, lastModified: response.getHeader('last-modified')! };
      const status = preconditionStatus(headers, validators);
      if (status === 412) throw new HttpException(undefined, { status });
      if (status === 304) {
        response.status = status;
        return undefined;
      }
      response.headers['accept-ranges'] = this.#options.ranges === false ? 'none' : 'bytes';
      if (method === 'GET' && allowsRange(headers, validators)) ranges = this.#ranges(headers.range, size);
    }

    this.#describe(response, path);
    const pieces = ranges ? partialContent(response, ranges, size) : [{ start: 0, end: size - 1 }];
    response.headers['content-length'] = String(lengthOf(pieces));
    return readPieces(handle, pieces);
  }

  #ranges(header: string | undefined, size: number): ByteRange[] | undefined {
    const ranges = this.#options.ranges === false ? undefined : requestedRanges(header, size);
    return ranges?.length === 1 || this.#options.multipartRanges ? ranges : undefined;
  }

  #describe({ headers }: HttpResponse, path: string): void {
    const { filename, disposition = filename === undefined ? undefined : 'attachment' } = this.#options;
    headers['content-type'] ??= typeOf(path) || typeOf(filename) || BYTES;
    if (disposition) headers['content-disposition'] ??= dispositionHeader(disposition, filename ?? basename(path));
  }
}
