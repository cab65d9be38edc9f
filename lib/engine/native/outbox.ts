import { setImmediate } from 'node:timers';
import { ARGUMENT_SHIFT, Command, type ConnectionId, padded, RECORD_BYTES } from './protocol';

// Taken now, so that fake timers in a user's tests do not stop the server.
const { nextTick } = process;

/** The most bytes, or characters, that one call of `write` takes. */
export const LARGEST_WRITE = 128 * 1024;

// Each character may take three bytes.
const CAPACITY = 4 * LARGEST_WRITE;

/**
 * Gathers commands, to hand them to the thread in one call: at the end of a batch of events, or else on the next tick.
 * Either comes before a write's callback, a timer or an immediate, so no such work holds up what was written before it.
 */
export class Outbox {
  readonly #bytes = Buffer.allocUnsafeSlow(CAPACITY);
  readonly #words = new Uint32Array(this.#bytes.buffer, this.#bytes.byteOffset, CAPACITY / 4);
  readonly #post: (commands: Buffer, length: number, endOfTurn: boolean) => void;
  #end = 0;
  /** Where the last record begins, in words. */
  #last = 0;
  /** The connection whose write is the last record, which further writes then join. */
  #writer: ConnectionId | undefined;
  readonly #lastSteps = new Set<() => void>();
  #isReleaseDue = false;

  constructor(post: (commands: Buffer, length: number, endOfTurn: boolean) => void) {
    this.#post = post;
  }

  command(id: ConnectionId, kind: number, argument = 0): void {
    if (this.#end + 2 * RECORD_BYTES > CAPACITY) this.flush();
    const start = padded(this.#end);
    const last = start / 4;
    this.#last = last;
    this.#words[last] = kind | (argument << ARGUMENT_SHIFT);
    this.#words[last + 1] = id.slot;
    this.#words[last + 2] = id.generation;
    this.#words[last + 3] = 0;
    this.#end = start + RECORD_BYTES;
    this.#writer = kind === Command.write ? id : undefined;
    if (this.#isReleaseDue) return;
    this.#isReleaseDue = true;
    nextTick(this.release);
  }

  /** Returns the number of bytes. */
  write(id: ConnectionId, chunk: string | Uint8Array, encoding?: BufferEncoding): number {
    const isText = typeof chunk === 'string';
    if (this.#end + 2 * RECORD_BYTES + chunk.length * (isText ? 3 : 1) > CAPACITY) this.flush();
    if (this.#writer !== id) this.command(id, Command.write);
    let length = chunk.length;
    if (isText) length = this.#bytes.write(chunk, this.#end, encoding);
    else this.#bytes.set(chunk, this.#end);
    this.#end += length;
    this.#words[this.#last + 3]! += length;
    return length;
  }

  /** Says that what was written so far completes a response. */
  finishResponse(id: ConnectionId): void {
    if (this.#writer === id) this.#words[this.#last]! += 1 << ARGUMENT_SHIFT;
    else this.command(id, Command.write, 1);
  }

  /** Call `release` after the batch. The thread sends no other until this turn of the event loop has ended. */
  beginBatch(): void {
    this.#isReleaseDue = true;
    setImmediate(this.#endTurn);
  }

  /** Lets `step` add to the commands that are waiting, just before they are released. */
  beforeRelease(step: () => void): void {
    this.#lastSteps.add(step);
  }

  readonly release = (): void => {
    if (this.#lastSteps.size > 0) {
      for (const step of this.#lastSteps) step();
      this.#lastSteps.clear();
    }
    this.#isReleaseDue = false;
    this.flush();
  };

  flush(endOfTurn = false): void {
    if (this.#end === 0 && !endOfTurn) return;
    const length = padded(this.#end);
    this.#end = 0;
    this.#writer = undefined;
    this.#post(this.#bytes, length, endOfTurn);
  }

  readonly #endTurn = (): void => this.flush(true);
}
