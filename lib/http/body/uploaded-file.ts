import { createReadStream } from 'node:fs';
import { copyFile, readFile } from 'node:fs/promises';
import type { Readable } from 'node:stream';
import { ownBytes } from '../../support';
import { decodeText } from './charset';
import type { MediaType } from './media-type';

/** A file from a multipart body. It waits in a temporary file, removed once the response and its background tasks end. */
export class UploadedFile {
  /** The client's name for it, without folders. It is the client's word, like `mediaType`. */
  readonly filename: string;
  /** As the client stated it, without parameters; `application/octet-stream` if it stated none. */
  readonly mediaType: string;
  /** Bytes. */
  readonly size: number;
  readonly #path: string;
  readonly #charset: string | undefined;

  /** @internal */
  constructor(path: string, filename: string, type: MediaType, size: number) {
    this.filename = filename;
    this.mediaType = type.essence || 'application/octet-stream';
    this.size = size;
    this.#path = path;
    this.#charset = type.charset;
  }

  /** The temporary file. */
  get path(): string {
    return this.#path;
  }

  /** Reads the whole file into memory. */
  async bytes(): Promise<Buffer> {
    return ownBytes(await readFile(this.#path));
  }

  /** Decoded by its byte-order mark, else `charset`, else the declared one, else as UTF-8. Invalid bytes answer 400. */
  async text(charset?: string): Promise<string> {
    return decodeText(await this.bytes(), charset ?? this.#charset);
  }

  /** Reads the file piece by piece, from its start at each call. */
  stream(): Readable {
    return createReadStream(this.#path);
  }

  /** Copies the file to where it will outlast the request. */
  saveTo(path: string): Promise<void> {
    return copyFile(this.#path, path);
  }
}
