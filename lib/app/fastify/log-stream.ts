import { setImmediate } from 'node:timers';
import { LineWriter } from './line-writer';

/** Characters that may wait. A turn of the event loop rarely gives as many. */
const LARGEST_BATCH = 64 * 1024;

/** Standard output, for the default logger. The requests' lines of one turn of the event loop share a system call. */
class LogStream {
  readonly #destination = new LineWriter(process.stdout.fd || 1);
  #waiting = '';
  #isGathering = false;
  #isExiting = false;

  constructor() {
    // This runs after an uncaught exception too.
    process.on('exit', () => {
      this.#isExiting = true;
      this.flushSync();
    });
  }

  /** Any other line is written at once, since it may be the last word before a crash. */
  write(line: string): void {
    if (this.#isGathering) return this.writeLater(line);
    this.#waiting += line;
    // The app's own 'exit' listeners may log after ours has run.
    if (this.#isExiting) this.flushSync();
    else this.#flush();
  }

  /** pino calls this after a fatal line. */
  flushSync(): void {
    this.#flush();
    this.#destination.drain();
  }

  /** What `log` writes may wait. */
  gather(log: () => void): void {
    this.#isGathering = true;
    try {
      log();
    } finally {
      this.#isGathering = false;
    }
  }

  writeLater(line: string): void {
    if (this.#waiting === '') setImmediate(this.#flush);
    this.#waiting += line;
    if (this.#waiting.length > LARGEST_BATCH) this.#flush();
  }

  readonly #flush = (): void => {
    const lines = this.#waiting;
    this.#waiting = '';
    if (lines !== '') this.#destination.write(lines);
  };
}

export type { LogStream };

let shared: LogStream | undefined;

/** One for all of a process's apps, so that their lines keep their order. */
export function standardOutput(): LogStream | undefined {
  // A test runner or a process manager has taken the stream over, and pino then writes through it.
  if (process.stdout.write !== process.stdout.constructor.prototype.write) return undefined;
  shared ??= new LogStream();
  return shared;
}
