import { AsyncResource } from 'node:async_hooks';
import { Duplex } from 'node:stream';
import { LARGEST_WRITE, type Outbox } from './outbox';
import { Command, type ConnectionId, CONSUMED_STEP } from './protocol';

// Taken now, so that fake timers in a user's tests do not stop the server.
const { nextTick } = process;

const SMALLEST_PIECE = 16 * 1024;

type WriteCallback = (error?: Error | null) => void;

/**
 * The bytes of one connection of the addon, as a stream with back-pressure both ways.
 *
 * The thread's queue plays the part of the kernel's buffer: a write is done once it is there, and is still sent
 * after `destroy()`. Writing waits while `sendQueue` bytes are not known to have been sent. The thread is asked about
 * them when there are half as many, so that a client which keeps up never causes a wait.
 */
export abstract class NativeStream extends Duplex {
  bytesRead = 0;
  bytesWritten = 0;
  readonly id: ConnectionId;
  readonly #outbox: Outbox;
  readonly #sendQueue: number;
  #unreported = 0;
  #unconfirmed = 0;
  /** The bytes that the thread has been asked to confirm, and has not yet. */
  #confirming = 0;
  #onFlushed: (() => void) | undefined;
  #peerEnded = false;

  constructor(id: ConnectionId, outbox: Outbox, sendQueue: number) {
    super({ allowHalfOpen: true });
    this.id = id;
    this.#outbox = outbox;
    this.#sendQueue = sendQueue;
  }

  protected abstract noteActivity(): void;

  /** Called when bytes have been put in the outbox. */
  protected abstract noteWrite(): void;

  receive(chunk: Buffer): void {
    this.bytesRead += chunk.length;
    this.#unreported += chunk.length;
    this.noteActivity();
    if (this.readableFlowing && this.readableLength === 0 && !this.readableEncoding) {
      // `push` would come to the same, at the price of a tick.
      this._read();
      this.emit('data', chunk);
    } else if (this.push(chunk)) {
      this._read();
    }
  }

  receiveEnd(): void {
    this.#peerEnded = true;
    this.push(null);
    // As on a socket of Node's, 'end' comes even if nobody reads.
    this.read(0);
  }

  receiveFlushed(): void {
    const resume = this.#onFlushed;
    this.#onFlushed = undefined;
    this.#unconfirmed -= this.#confirming;
    this.#confirming = 0;
    this.noteActivity();
    resume?.();
  }

  /** The outbox already gathers writes, so one that need not wait skips the queue of Writable, corked or not. */
  override write(chunk: unknown, encoding?: BufferEncoding | WriteCallback, callback?: WriteCallback): boolean {
    if (typeof encoding === 'function') return this.write(chunk, undefined, encoding);
    const isPlain = typeof chunk === 'string' ? isCommon(encoding) : Buffer.isBuffer(chunk);
    if (!isPlain || !this.#hasRoomFor((chunk as string | Buffer).length))
      return super.write(chunk, encoding!, callback);
    this.#send(chunk as string | Buffer, encoding ?? undefined);
    if (typeof callback === 'function') nextTick(callback, null);
    return true;
  }

  override _write(chunk: Buffer, _encoding: BufferEncoding, callback: WriteCallback): void {
    let sent = 0;
    while (sent < chunk.length && this.#unconfirmed < this.#sendQueue && !this.destroyed) {
      const room = Math.min(LARGEST_WRITE, Math.max(SMALLEST_PIECE, this.#sendQueue - this.#unconfirmed));
      this.#send(chunk.subarray(sent, sent + room));
      sent += room;
    }
    if (this.#unconfirmed < this.#sendQueue || this.destroyed) return callback();
    // Not `AsyncResource.bind`, which costs more than the rest of a large write.
    const scope = new AsyncResource('flintwork:write');
    this.#onFlushed = () => scope.runInAsyncScope(() => this._write(chunk.subarray(sent), _encoding, callback));
    this.#confirm();
  }

  override _read(): void {
    if (this.#unreported < CONSUMED_STEP) return;
    this.#outbox.command(this.id, Command.consumed, this.#unreported);
    this.#unreported = 0;
  }

  override _final(callback: WriteCallback): void {
    this.#outbox.command(this.id, Command.end);
    callback();
  }

  override _destroy(error: Error | null, callback: WriteCallback): void {
    this.#outbox.command(this.id, this.#onFlushed ? Command.abort : Command.close);
    if (this.#onFlushed) nextTick(this.#onFlushed);
    this.#onFlushed = undefined;
    callback(error);
  }

  #confirm(): void {
    if (this.#confirming > 0) return;
    this.#confirming = this.#unconfirmed;
    this.#outbox.command(this.id, Command.confirm);
  }

  #hasRoomFor(length: number): boolean {
    return length <= LARGEST_WRITE && this.#unconfirmed < this.#sendQueue && this.writableLength === 0 && this.writable;
  }

  #send(chunk: string | Buffer, encoding?: BufferEncoding): void {
    if (chunk.length > 0) {
      const length = this.#outbox.write(this.id, chunk, encoding);
      this.#unconfirmed += length;
      this.bytesWritten += length;
      this.noteActivity();
      if (2 * this.#unconfirmed >= this.#sendQueue) this.#confirm();
      this.noteWrite();
    } else if (this.#peerEnded) {
      // An empty write is how a reset is noticed once reading has ended.
      this.#outbox.command(this.id, Command.probe);
    }
  }
}

function isCommon(encoding: BufferEncoding | undefined): boolean {
  return !encoding || encoding === 'latin1' || encoding === 'utf8';
}
