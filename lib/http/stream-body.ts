import { Readable } from 'node:stream';
import type { Context } from './context';
import { ignore } from './maybe-async';
import { asBytes } from './response';
import { openSource, type Source, type StreamSource } from './streams';

// A source that is always ready would never let the event loop turn while a fast client keeps up.
const PULLS_PER_TURN = 256;

/** A response body that has already produced its first chunk. */
export class StreamBody extends Readable {
  readonly #source: Source<unknown>;
  readonly #declaredLength: number | undefined;
  #length = 0;
  #pulls = 0;

  private constructor(source: Source<unknown>, declaredLength: number | undefined) {
    super();
    this.#source = source;
    this.#declaredLength = declaredLength;
    this.on('error', ignore);
  }

  /** Waits for the first chunk, so that a source which fails at once can still get an error response. */
  static async open(source: StreamSource<unknown>, ctx: Context, declaredLength?: number): Promise<StreamBody> {
    const body = new StreamBody(openSource(source), declaredLength);
    ctx.exchange.onClose(() => body.destroy());
    try {
      body.push(await body.#pull());
    } catch (error) {
      const clientLeft = body.destroyed;
      body.destroy();
      if (!clientLeft) throw error;
    }
    return body;
  }

  async #pull(): Promise<Buffer | null> {
    while (!this.destroyed) {
      if (++this.#pulls % PULLS_PER_TURN === 0) await new Promise(setImmediate);
      const { done, value } = await this.#source.next();
      const chunk = done ? null : toBuffer(value);
      this.#count(chunk);
      if (chunk?.length !== 0) return chunk;
    }
    return null;
  }

  /** A body of another length than declared would hang the client or spill into the next response. */
  #count(chunk: Buffer | null): void {
    if (this.#declaredLength === undefined) return;
    this.#length += chunk?.length ?? 0;
    if (chunk ? this.#length <= this.#declaredLength : this.#length === this.#declaredLength) return;
    throw new Error(`The stream gave ${this.#length} bytes, but its Content-Length is ${this.#declaredLength}.`);
  }

  override _read(): void {
    this.#pull().then(
      (chunk) => this.push(chunk),
      (error: unknown) => this.destroy(error instanceof Error ? error : new Error(String(error), { cause: error })),
    );
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.#source.close();
    done(error);
  }
}

function toBuffer(chunk: unknown): Buffer {
  const bytes = typeof chunk === 'string' ? Buffer.from(chunk) : asBytes(chunk);
  if (bytes) return bytes;
  throw new TypeError(`A stream gave a chunk of type ${typeof chunk}. Give strings or bytes, or use NdjsonResponse.`);
}
