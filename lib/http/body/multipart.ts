import { randomUUID } from 'node:crypto';
import { open, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import { Dicer } from '@fastify/busboy';
import { ignore } from '../../support';
import type { RequestLimits } from '../limits';
import { decodeText } from './charset';
import { parseDisposition } from './disposition';
import { addField, type Fields } from './fields';
import { parseJson } from './json';
import { type MediaType, parseMediaType } from './media-type';
import { badBody, tooLarge } from './refusals';
import { UploadedFile } from './uploaded-file';

export interface Form {
  fields: Fields;
  files: Map<string, UploadedFile[]>;
  /** How much of the `body` limit the fields have taken. */
  textSize: number;
}

type PartHeaders = Record<string, string[] | undefined>;

/** The parser makes a stream for every part in a chunk before any limit can stop it. */
const SLICE = 16 * 1024;
const FREE_NAME_LENGTH = 256;

const broken = (): Error => badBody('multipart', 'The multipart body is cut short, or does not match its boundary.');

/** Reads one multipart body: text fields into memory, files to disk. */
export class MultipartReader {
  readonly #limits: RequestLimits;
  readonly #parser: Dicer;
  readonly #form: Omit<Form, 'textSize'> = { fields: Object.create(null), files: new Map() };
  readonly #paths: string[] = [];
  readonly #parts = new Set<Readable>();
  readonly #parsed: Promise<void>;
  readonly #counts = { fields: 0, files: 0, body: 0, upload: 0 };
  /** Parts are taken one after another, so that they keep their order. */
  #queue: Promise<void> = Promise.resolve();
  #failure: Error | undefined;
  /** Wakes whoever is waiting for the parser, which may never call back after a failure. */
  #interrupt: (error: Error) => void = ignore;

  constructor(boundary: string | undefined, limits: RequestLimits) {
    if (!boundary || boundary.length > 200)
      throw badBody('multipart', 'Content-Type lacks a valid multipart boundary.');
    this.#limits = limits;
    this.#parser = new Dicer({ boundary });
    this.#parsed = new Promise((resolve) => this.#parser.on('finish', resolve));
    this.#parser.on('error', () => this.#fail(broken()));
    this.#parser.on('part', (part: Readable) => this.#enqueue(part));
  }

  /** For a body that is already in memory. */
  async writeAll(bytes: Buffer): Promise<void> {
    for (let start = 0; start < bytes.length; start += SLICE) await this.write(bytes.subarray(start, start + SLICE));
  }

  write(chunk: Buffer): Promise<void> {
    // Past the closing boundary there is only an epilogue, which means nothing (RFC 2046, 5.1.1).
    return this.#wait((done) => (this.#parser.writable ? this.#parser.write(chunk, () => done()) : done()));
  }

  async end(): Promise<Form> {
    if (this.#parser.writable) this.#parser.end();
    await this.#wait((done) => this.#parsed.then(() => this.#queue).then(done));
    if (this.#failure) throw this.#failure;
    return { ...this.#form, textSize: this.#counts.body };
  }

  async removeFiles(): Promise<void> {
    this.#fail(broken());
    await this.#queue;
    await Promise.all(this.#paths.map((path) => rm(path, { force: true })));
  }

  #wait(start: (done: () => void) => unknown): Promise<void> {
    return new Promise((resolve, reject) => {
      this.#interrupt = reject;
      if (this.#failure) reject(this.#failure);
      else start(resolve);
    });
  }

  #fail(error: Error): void {
    this.#failure ??= error;
    for (const part of this.#parts) part.destroy();
    this.#interrupt(this.#failure);
  }

  #count(what: 'fields' | 'files' | 'body' | 'upload', amount: number): void {
    const limit = this.#limits[what];
    this.#counts[what] += amount;
    if (this.#counts[what] <= limit) return;
    if (what === 'upload') throw tooLarge('The uploaded files are', limit);
    throw what === 'body' ? tooLarge('The text fields are', limit) : tooLarge('The form is', limit, what);
  }

  #enqueue(part: Readable): void {
    // The parser reports the same fault, and a reader that gives up has its own.
    part.on('error', ignore);
    if (this.#failure) return;
    this.#parts.add(part);
    const most = this.#limits.fields + this.#limits.files;
    // Parts are counted as they are read, which may lag behind their arrival.
    if (this.#parts.size > most) return this.#fail(tooLarge('The form is', most, 'parts'));
    const headers = new Promise<PartHeaders>((resolve) => {
      part.once('header', resolve);
      // Only a part that ends inside its headers becomes readable without them.
      part.once('readable', () => resolve({})).once('close', () => resolve({}));
    });
    this.#queue = this.#queue
      .then(async () => {
        if (!this.#failure) await this.#read(part, await headers);
        this.#parts.delete(part);
      })
      .catch((error: Error) => this.#fail(error));
  }

  async #read(part: Readable, headers: PartHeaders): Promise<void> {
    const { name, filename } = parseDisposition(headers['content-disposition']?.[0]);
    // Names are kept in memory too. Short ones are free, so that a value may be as large as the limit.
    this.#count('body', Math.max(0, name.length - FREE_NAME_LENGTH));
    const type = parseMediaType(headers['content-type']?.[0]);
    if (/^(base64|quoted-printable)$/i.test(headers['content-transfer-encoding']?.[0] ?? '')) {
      throw badBody('multipart', 'A part has a Content-Transfer-Encoding. Send its bytes as they are.');
    }
    if (filename === undefined && type.essence !== 'application/octet-stream') {
      return addField(this.#form.fields, name, await this.#readField(part, type));
    }
    const file = await this.#readFile(part, filename ?? '', type);
    // A browser sends a nameless, empty part for a file input that was left empty.
    if (file.size === 0 && !filename) return;
    this.#form.files.set(name, [...(this.#form.files.get(name) ?? []), file]);
  }

  async #readField(part: Readable, type: MediaType): Promise<unknown> {
    this.#count('fields', 1);
    const chunks: Buffer[] = [];
    for await (const chunk of part as AsyncIterable<Buffer>) {
      this.#count('body', chunk.length);
      chunks.push(chunk);
    }
    const text = decodeText(Buffer.concat(chunks), type.charset);
    return type.kind === 'json' ? parseJson(text, this.#limits.depth) : text;
  }

  async #readFile(part: Readable, filename: string, type: MediaType): Promise<UploadedFile> {
    this.#count('files', 1);
    const path = join(tmpdir(), `flintwork-upload-${randomUUID()}`);
    this.#paths.push(path);
    const handle = await open(path, 'wx', 0o600);
    let size = 0;
    try {
      for await (const chunk of part as AsyncIterable<Buffer>) {
        this.#count('upload', chunk.length);
        size += chunk.length;
        await handle.appendFile(chunk);
      }
    } finally {
      await handle.close();
    }
    return new UploadedFile(path, filename, type, size);
  }
}
