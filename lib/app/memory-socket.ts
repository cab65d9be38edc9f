import { Duplex } from 'node:stream';
import { clearTimeout, setTimeout } from 'node:timers';

// Taken now, so that fake timers in a user's tests do not stop the server.
const { nextTick } = process;

/** One end of a connection within this process. A write waits until the other end has room for it. */
export class MemorySocket extends Duplex {
  remoteAddress: string | undefined;
  encrypted = false;
  /** How long a write may wait before the connection is dropped. */
  sendTimeoutMs: number | undefined;
  #peer!: MemorySocket;
  #finishWrite: (() => void) | undefined;
  #sendTimer: NodeJS.Timeout | undefined;

  static pair(): [MemorySocket, MemorySocket] {
    const one = new MemorySocket();
    const other = new MemorySocket();
    one.#peer = other;
    other.#peer = one;
    return [one, other];
  }

  /** For `setTimeout` on Node's requests and responses. The host watches the real connection. */
  setTimeout(): this {
    return this;
  }

  override _write(chunk: Buffer, _encoding: string, done: () => void): void {
    // A tick later, since Node's parser must not be entered from its own callbacks.
    nextTick(() => {
      if (this.#peer.destroyed || chunk.length === 0) return done();
      // The writer may use its buffer again once it has been told that the write is done.
      if (this.#peer.push(Buffer.from(chunk)) || this.destroyed) return done();
      this.#finishWrite = done;
      if (this.sendTimeoutMs) this.#sendTimer = setTimeout(() => this.destroy(), this.sendTimeoutMs).unref();
    });
  }

  override _read(): void {
    this.#peer.#resumeWriting();
  }

  override _final(done: () => void): void {
    this.#peer.push(null);
    done();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    clearTimeout(this.#sendTimer);
    // After a write that is on its way, such as the 431 that comes before a connection is dropped.
    nextTick(() => this.#peer.push(null));
    this.#peer.#resumeWriting();
    done(error);
  }

  #resumeWriting(): void {
    const finish = this.#finishWrite;
    this.#finishWrite = undefined;
    clearTimeout(this.#sendTimer);
    finish?.();
  }
}
