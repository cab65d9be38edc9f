import { setImmediate } from 'node:timers';
import { ARGUMENT_SHIFT, Command, type ConnectionId, padded, RECORD_BYTES } from './protocol';

/** The most bytes, or characters, that one call of `write` takes. */
export const LARGEST_WRITE = 128 * 1024;

// Each character may take three bytes.
const CAPACITY = 4 * LARGEST_WRITE;

/** Gathers the commands of one turn of the event loop, to hand them to the thread in one call. */
export class Outbox {
  readonly #bytes = Buffer.allocUnsafeSlow(CAPACITY);
  readonly #words = new Uint32Array(this.#bytes.buffer, this.#bytes.byteOffset, CAPACITY / 4);
  readonly #post: (commands: Buffer, length: number, endOfTurn: boolean) => void;
  #end = 0;
  /** Where the last record begins, in words. */
  #last = 0;
  /** The connection whose write is the last record, which further writes then join. */
  #writer: ConnectionId | undefined;
  #scheduled = false;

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
    this.schedule();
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

  /** Makes sure of a post at the end of this turn, even with nothing in it. */
  schedule(): void {
    if (this.#scheduled) return;
    this.#scheduled = true;
    setImmediate(this.#endTurn);
  }

  flush(endOfTurn = false): void {
    const length = padded(this.#end);
    this.#end = 0;
    this.#writer = undefined;
    this.#post(this.#bytes, length, endOfTurn);
  }

  readonly #endTurn = (): void => {
    this.#scheduled = false;
    this.flush(true);
  };
}
