import { AsyncResource } from 'node:async_hooks';
import { Readable } from 'node:stream';
import { ignore } from '../support';
import { toBuffer } from './chunk';
import type { Context } from './context';
import { Source, type StreamSource } from './streams';

// Taken now, so that fake timers in a user's tests do not stop the server.
const { nextTick } = process;

// A source that is always ready would never let the event loop turn while a fast client keeps up.
const PULLS_PER_TURN = 256;

/** Ends a response so that the client cannot take what it has for the whole. */
function breakOff({ exchange: { request, reply } }: Context, error: Error): void {
  try {
    // HTTP/1.0 has no chunks, so an orderly close would mark the end of the body.
    if (request.raw.httpVersion === '1.0') reply.raw.socket?.resetAndDestroy();
  } catch {
    // Only plain TCP can be reset.
  }
  // Without an error, HTTP/2 resets the stream with NO_ERROR, which clients take for its end.
  reply.raw.destroy(request.raw.httpVersionMajor === 2 ? error : undefined);
}

/** A response body that has already produced its first chunk. */
export class StreamBody extends Readable {
  readonly #source: Source<unknown>;
  readonly #ctx: Context;
  readonly #declaredLength: number | undefined;
  // Later chunks are asked for by the socket, outside the request's own `g` and tracing context.
  readonly #scope = new AsyncResource('StreamBody');
  /** Held back, since a push would start reading ahead while middleware may still replace the response. */
  #first: Buffer | null | undefined;
  #length = 0;
  #pulls = 0;

  private constructor(source: Source<unknown>, ctx: Context, declaredLength: number | undefined) {
    super();
    this.#source = source;
    this.#ctx = ctx;
    this.#declaredLength = declaredLength;
    this.on('error', ignore);
  }

  /** Waits for the first chunk, so that a source which fails at once can still get an error response. */
  static async open(source: StreamSource<unknown>, ctx: Context, declaredLength?: number): Promise<StreamBody> {
    const body = new StreamBody(new Source(source), ctx, declaredLength);
    ctx.exchange.onClose(() => body.destroy());
    try {
      body.#first = await body.#pull();
    } catch (error) {
      const clientLeft = body.destroyed;
      body.destroy();
      if (!clientLeft) throw error;
    }
    return body;
  }

  async #pull(): Promise<Buffer | null> {
    while (!this.destroyed) {
      this.#pulls++;
      if (this.#pulls % PULLS_PER_TURN === 0) await new Promise(setImmediate);
      const { done, value } = await this.#source.next();
      const chunk = done ? null : toBuffer(value);
      this.#count(chunk);
      if (chunk?.length !== 0) return chunk;
    }
    return null;
  }

  /** Both engines send a chunk on the tick after its write, and the source's next step may keep the thread busy. */
  async #pullAfterWrites(): Promise<Buffer | null> {
    await new Promise(nextTick);
    return this.#pull();
  }

  /** A body of another length than declared would hang the client or spill into the next response. */
  #count(chunk: Buffer | null): void {
    if (this.#declaredLength === undefined) return;
    this.#length += chunk?.length ?? 0;
    if (chunk ? this.#length <= this.#declaredLength : this.#length === this.#declaredLength) return;
    throw new Error(`The stream gave ${this.#length} bytes, but its Content-Length is ${this.#declaredLength}.`);
  }

  #fail(thrown: unknown): void {
    if (this.destroyed) return;
    const error = thrown instanceof Error ? thrown : new Error(String(thrown), { cause: thrown });
    const { reply } = this.#ctx.exchange;
    // Something between here and the socket still holds the first chunk, so an error response is possible.
    if (!reply.raw.headersSent) {
      this.destroy(error);
      return;
    }
    if (!reply.raw.destroyed) this.#ctx.reportUnexpected(thrown, 'A stream failed after its response had begun');
    breakOff(this.#ctx, error);
    this.destroy();
  }

  override _read(): void {
    const first = this.#first;
    this.#first = undefined;
    if (first !== undefined) return this.#deliver(first);
    const pulled = this.#scope.runInAsyncScope(() => this.#pullAfterWrites());
    pulled.then(
      (chunk) => this.#deliver(chunk),
      (error: unknown) => this.#scope.runInAsyncScope(() => this.#fail(error)),
    );
  }

  #deliver(chunk: Buffer | null): void {
    if (!this.destroyed) this.push(chunk);
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.#scope.runInAsyncScope(() => this.#source.close());
    done(error);
  }
}
