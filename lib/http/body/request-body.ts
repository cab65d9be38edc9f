import type { Readable } from 'node:stream';
import type { FastifyRequest } from 'fastify';
import { misconfigured } from '../../errors';
import { copyBytes, joinBytes, ownBytes } from '../../support';
import type { Exchange } from '../exchange';
import type { RequestLimits } from '../limits';
import { toBuffer } from '../chunk';
import { decodeText } from './charset';
import { codingsOf, decompress } from './decompress';
import { parseForm } from './form';
import { parseJson, useJson } from './json';
import { announcesNoBody, readTooLate } from './late-read';
import { type MediaType, parseMediaType } from './media-type';
import { endWithSocket, pump, type Sink } from './pump';
import { badBody } from './refusals';
import type * as Multipart from './multipart';

/** Room for each part's boundary and headers. */
const PART_OVERHEAD = 1024;

const replacedPayloads = new WeakMap<FastifyRequest, Readable & { receivedEncodedLength?: number }>();

/** A Fastify content type parser that reads nothing, so that a refused request costs no parsing. */
export function deferBody(
  request: FastifyRequest,
  payload: Readable,
  done: (error: null, body: unknown) => void,
): void {
  if (payload !== request.raw) replacedPayloads.set(request, payload);
  // Fastify sets the body to this, and `parseBody` may have set it already.
  done(null, request.body);
}

/** One request's body, read on first use and at most once. */
export class RequestBody {
  readonly type: MediaType;
  readonly #exchange: Exchange;
  readonly #limits: RequestLimits;
  /** On the fast lane, it lies in one `ArrayBuffer` with other clients' requests. */
  #received: Buffer | undefined;
  #bytes: Promise<Buffer> | undefined;
  /** That of `#bytes` as it was read. */
  #length = 0;
  #json: Promise<unknown> | undefined;
  #form: Promise<Multipart.Form> | undefined;
  #hiddenField: string | undefined;
  #streamed = false;

  constructor(exchange: Exchange, limits: RequestLimits) {
    this.#exchange = exchange;
    this.#limits = limits;
    this.type = parseMediaType(exchange.request.headers['content-type']);
  }

  /** The body as it came, once it has been read whole. */
  get received(): Buffer | undefined {
    return this.#received && copyBytes(this.#received);
  }

  /** Whether the head alone shows that there is no body. */
  get isAbsent(): boolean {
    const { request, wholeBody } = this.#exchange;
    return wholeBody ? wholeBody.length === 0 : announcesNoBody(request.raw);
  }

  /** The body, if it came with the head, within the limit, and is not compressed. It is not for the app to hold. */
  get bytesAtHand(): Buffer | undefined {
    const { request, wholeBody } = this.#exchange;
    if (!wholeBody || wholeBody.length > this.#limits.body || this.#streamed) return undefined;
    if (request.headers['content-encoding'] !== undefined) return undefined;
    this.#received = wholeBody;
    return wholeBody;
  }

  bytes(): Promise<Buffer> {
    if (this.#bytes) return this.#bytes.then((bytes) => this.#checkStillHeld(bytes));
    this.#bytes = this.#read();
    return this.#bytes;
  }

  async text(): Promise<string> {
    return decodeText(await this.bytes(), this.type.charset);
  }

  json(): Promise<unknown> {
    this.#json ??= this.bytes().then((bytes) => {
      if (bytes.length === 0) throw badBody('required', 'The body is empty, and JSON is expected.');
      return parseJson(decodeText(bytes, this.type.charset), this.#limits.depth);
    });
    return this.#json;
  }

  useJson(bytes: Buffer, use: (value: unknown) => unknown): unknown {
    return useJson(decodeText(bytes, this.type.charset), this.#limits.depth, use);
  }

  /** For a body of kind `form` or `multipart`. */
  form(): Promise<Multipart.Form> {
    this.#form ??= this.type.kind === 'multipart' ? this.#readMultipart() : this.#readUrlEncoded();
    const hidden = this.#hiddenField;
    if (hidden === undefined) return this.#form;
    return this.#form.then((form) => {
      delete form.fields[hidden];
      return form;
    });
  }

  /** Gives the body to `sink` as it comes, within the limit, and keeps none of it. */
  pipe(sink: Sink): Promise<void> {
    return this.#pump(this.#limits.body, sink);
  }

  /** Leaves a field out of `form()` from now on, without reading the body. */
  hideField(name: string): void {
    this.#hiddenField = name;
  }

  #checkStillHeld(bytes: Buffer): Buffer {
    if (bytes.length === this.#length) return bytes;
    const cure = 'Transfer a copy of the bytes, or read the body for the last time before the transfer.';
    throw misconfigured('FW_BODY_GONE', `The request's body is gone, because its memory was transferred. ${cure}`);
  }

  #codings(): string[] {
    const request = this.#exchange.fastifyRequest;
    // Fastify asks a plugin that decompresses the payload to set this member.
    const decoded = replacedPayloads.get(request)?.receivedEncodedLength !== undefined;
    return decoded ? [] : codingsOf(request.headers['content-encoding']);
  }

  #pump(limit: number, sink: Sink): Promise<void> {
    const request = this.#exchange.fastifyRequest;
    const stream = replacedPayloads.get(request) ?? request.raw;
    this.#exchange.onClose(() => endWithSocket(stream, request.raw));
    return pump(stream, request.raw, limit, sink);
  }

  /** The body, if all of it is already waiting in the stream: then no listener or tick is needed. */
  #takeArrived(): Buffer | undefined {
    const request = this.#exchange.fastifyRequest;
    const { raw } = request;
    const length = Number(request.headers['content-length']);
    if (raw.readableLength !== length || length > this.#limits.body) return undefined;
    if (raw.readableEncoding || replacedPayloads.has(request)) return undefined;
    const bytes = raw.read() as Buffer;
    if (!raw.complete) raw.resume();
    return bytes;
  }

  async #collect(): Promise<Buffer> {
    const chunks: Buffer[] = [];
    await this.#pump(this.#limits.body, (chunk) => {
      chunks.push(toBuffer(chunk));
    });
    return chunks.length === 1 ? chunks[0]! : joinBytes(chunks);
  }

  async #read(): Promise<Buffer> {
    if (this.isAbsent) return Buffer.alloc(0);
    if (this.#streamed) {
      const cure = 'Call ctx.request.bytes() in middleware, before the body step.';
      throw misconfigured('FW_BODY_STREAMED', `This multipart body went to disk, so its raw bytes are gone. ${cure}`);
    }
    // Also where the body is at hand, or the outcome would depend on how it was split into packets.
    if (!this.#received && this.#exchange.hasResponded) throw readTooLate();
    const { bytesAtHand } = this;
    const bytes = bytesAtHand ? copyBytes(bytesAtHand) : ownBytes(await this.#readStream());
    this.#length = bytes.length;
    return bytes;
  }

  async #readStream(): Promise<Buffer> {
    const codings = this.#codings();
    const { raw } = this.#exchange.fastifyRequest;
    // Node announces a request before it parses the body that came with it.
    if (raw.readableLength === 0 && !raw.complete) {
      // Node discards a body that nobody has begun to read when the response ends.
      raw.read(0);
      await undefined;
    }
    const received = this.#takeArrived() ?? (await this.#collect());
    this.#received = received;
    return codings.length === 0 || received.length === 0 ? received : decompress(received, codings, this.#limits.body);
  }

  async #readUrlEncoded(): Promise<Multipart.Form> {
    const bytes = await this.bytes();
    const fields = parseForm(bytes, this.type.charset, this.#limits.fields);
    return { fields, files: new Map(), textSize: bytes.length };
  }

  async #readMultipart(): Promise<Multipart.Form> {
    const { MultipartReader } = require('./multipart') as typeof Multipart;
    const { body, upload, fields, files } = this.#limits;
    const reader = new MultipartReader(this.type.boundary, this.#limits);
    this.#exchange.addCleanup(() => reader.removeFiles());
    if (this.#bytes || this.#codings().length > 0) {
      await reader.writeAll(await this.bytes());
    } else {
      this.#streamed = true;
      await this.#pump(body + upload + (fields + files) * PART_OVERHEAD, (chunk) => reader.write(chunk));
    }
    return reader.end();
  }
}
