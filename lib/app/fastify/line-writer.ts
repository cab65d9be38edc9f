import { fstatSync, writeSync } from 'node:fs';
import { setTimeout } from 'node:timers';

/** Linux never mixes a write of up to this many bytes to a pipe with another process's. */
const ATOMIC_PIPE_WRITE = 4096;
/** Characters that are kept for a reader who is behind. Past them, the process waits for it. */
const LARGEST_BACKLOG = 64 * 1024 * 1024;
const RETRY_MS = 10;
const NEWLINE = 0x0a;
const NOTHING = Buffer.alloc(0);

function pause(ms: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
}

/** Writes lines to a descriptor at once. What a full pipe does not take is kept, so that the server need not stop. */
export class LineWriter {
  readonly #fd: number;
  readonly #largestWrite: number;
  #current: Buffer = NOTHING;
  /** The lines that follow `#current`. */
  #backlog = '';
  #willRetry = false;
  #hasReader = true;

  constructor(fd: number) {
    const stats = fstatSync(fd);
    this.#fd = fd;
    this.#largestWrite = stats.isFIFO() || stats.isSocket() ? ATOMIC_PIPE_WRITE : Infinity;
  }

  write(lines: string): void {
    if (!this.#hasReader) return;
    this.#backlog += lines;
    if (this.#backlog.length > LARGEST_BACKLOG) this.drain();
    else this.#writeOrRetry();
  }

  /** Blocks until all is written, or the reader has gone. */
  drain(): void {
    while (!this.#writeWhatFits()) pause(RETRY_MS);
  }

  #writeOrRetry(): void {
    if (this.#writeWhatFits() || this.#willRetry) return;
    this.#willRetry = true;
    setTimeout(() => {
      this.#willRetry = false;
      this.#writeOrRetry();
    }, RETRY_MS);
  }

  /** Tells whether nothing is left. */
  #writeWhatFits(): boolean {
    try {
      while (this.#current.length > 0 || this.#backlog !== '') this.#writeOnce();
      return true;
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      if (code === 'EAGAIN' || code === 'EBUSY') return false;
      this.#current = NOTHING;
      this.#backlog = '';
      if (code !== 'EPIPE' && code !== 'ECONNRESET') throw error;
      this.#hasReader = false;
      return true;
    }
  }

  #writeOnce(): void {
    if (this.#current.length === 0) {
      this.#current = Buffer.from(this.#backlog);
      this.#backlog = '';
    }
    const written = writeSync(this.#fd, this.#current, 0, this.#lengthOfNextWrite());
    this.#current = written === this.#current.length ? NOTHING : this.#current.subarray(written);
  }

  /** A write ends with a line, so that workers which share a pipe do not cut into each other's lines. */
  #lengthOfNextWrite(): number {
    const bytes = this.#current;
    if (bytes.length <= this.#largestWrite) return bytes.length;
    const lastThatFits = bytes.lastIndexOf(NEWLINE, this.#largestWrite - 1);
    const lineEnd = lastThatFits === -1 ? bytes.indexOf(NEWLINE) : lastThatFits;
    return lineEnd === -1 ? bytes.length : lineEnd + 1;
  }
}
