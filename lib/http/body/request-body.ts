import type { Readable } from 'node:stream';
import type { FastifyRequest } from 'fastify';
import { misconfigured } from '../../errors';
import type { Exchange } from '../exchange';
import type { RequestLimits } from '../limits';
import { decodeText } from './charset';
import { codingsOf, decompress } from './decompress';
import { parseForm } from './form';
import { parseJson } from './json';
import { type MediaType, parseMediaType } from './media-type';
import { pump, type Sink } from './pump';
import { badBody } from './refusals';
import type * as Multipart from './multipart';

const EMPTY = Buffer.alloc(0);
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

/** A body on the fast lane lies in one `ArrayBuffer` with other clients' requests. The app may read or transfer that. */
function withOwnMemory(bytes: Buffer): Buffer {
  const copy = Buffer.allocUnsafeSlow(bytes.length);
  copy.set(bytes);
  return copy;
}

/** One request's body, read on first use and at most once. */
export class RequestBody {
  readonly type: MediaType;
  /** The body as it came, once it has been read whole. */
  received: Buffer | undefined;
  readonly #exchange: Exchange;
  readonly #limits: RequestLimits;
  #bytes: Promise<Buffer> | undefined;
  #json: Promise<unknown> | undefined;
  #form: Promise<Multipart.Form> | undefined;
  #hiddenField: string | undefined;
  #streamed = false;

  constructor(exchange: Exchange, limits: RequestLimits) {
    this.#exchange = exchange;
    this.#limits = limits;
    this.type = parseMediaType(exchange.request.headers['content-type']);
  }

  /** Whether the head alone shows that there is no body. */
  get isAbsent(): boolean {
    const { request, wholeBody } = this.#exchange;
    if (wholeBody) return wholeBody.length === 0;
    const { headers, raw } = request;
    if (headers['content-length'] !== undefined) return Number(headers['content-length']) === 0;
    return raw.httpVersionMajor === 1 && headers['transfer-encoding'] === undefined;
  }

  /** The body, if it came with the head, within the limit, and is not compressed. It is not for the app to hold. */
  get bytesAtHand(): Buffer | undefined {
    const { request, wholeBody } = this.#exchange;
    if (!wholeBody || wholeBody.length > this.#limits.body || this.#streamed) return undefined;
    if (request.headers['content-encoding'] !== undefined) return undefined;
    this.received ??= wholeBody;
    return this.received;
  }

  bytes(): Promise<Buffer> {
    this.#bytes ??= this.#read();
    return this.#bytes;
  }

  async text(): Promise<string> {
    return decodeText(await this.bytes(), this.type.charset);
  }

  json(): Promise<unknown> {
    this.#json ??= this.bytes().then((bytes) => {
      if (bytes.length === 0) throw badBody('required', 'The body is empty, and JSON is expected.');
      return this.parseJson(bytes);
    });
    return this.#json;
  }

  parseJson(bytes: Buffer): unknown {
    return parseJson(decodeText(bytes, this.type.charset), this.#limits.depth);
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

  /** Leaves a field out of `form()` from now on, without reading the body. */
  hideField(name: string): void {
    this.#hiddenField = name;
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
    return pump(stream, Number(request.headers['content-length']), limit, sink);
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
      chunks.push(chunk);
    });
    return chunks.length === 1 ? chunks[0]! : Buffer.concat(chunks);
  }

  async #read(): Promise<Buffer> {
    if (this.isAbsent) return EMPTY;
    if (this.#streamed) {
      const cure = 'Call ctx.request.bytes() in middleware, before the body step.';
      throw misconfigured('FW_BODY_STREAMED', `This multipart body went to disk, so its raw bytes are gone. ${cure}`);
    }
    const atHand = this.bytesAtHand;
    if (atHand) {
      this.received = withOwnMemory(atHand);
      return this.received;
    }
    const codings = this.#codings();
    // Node announces a request before it parses the body that came with it.
    await undefined;
    const received = this.#takeArrived() ?? (await this.#collect());
    this.received = received;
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
