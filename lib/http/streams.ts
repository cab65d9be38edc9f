import { Readable } from 'node:stream';
import { types } from 'node:util';
import { ignore, isNodeStream, isStream } from '../support';
import type { Context } from './context';

/** Whatever gives items one by one. */
export type StreamSource<T> = Readable | ReadableStream<T> | AsyncIterable<T> | Iterable<T>;

interface Reader<T> {
  next(): Promise<IteratorResult<T, unknown>>;
  release(): unknown;
}

const DONE = { done: true, value: undefined } as const;

/** Those that a `Source` has taken charge of. */
const opened = new WeakSet<object>();

/** Streams and synchronous iterables, but not strings or bytes. */
export function isSource(value: unknown): value is StreamSource<unknown> {
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return false;
  return Symbol.iterator in value || isStream(value);
}

/** Keeps a Node stream's early failure for whoever reads it; with no listener, it would end the process. */
export function holdErrors(value: unknown): void {
  if (isNodeStream(value)) value.on('error', ignore);
}

function readerOf<T>(source: StreamSource<T>): Reader<T> {
  if (isNodeStream(source)) {
    holdErrors(source);
    const modern = Symbol.asyncIterator in source ? source : new Readable({ objectMode: true }).wrap(source);
    holdErrors(modern);
    const iterator = modern[Symbol.asyncIterator]();
    return { next: () => iterator.next(), release: () => source.destroy?.() };
  }
  if ('getReader' in source) {
    const reader = source.getReader();
    return { next: () => reader.read() as Promise<IteratorResult<T>>, release: () => reader.cancel() };
  }
  const iterator = Symbol.asyncIterator in source ? source[Symbol.asyncIterator]() : source[Symbol.iterator]();
  return { next: async () => iterator.next(), release: () => iterator.return?.() };
}

/** One interface for Node streams, web streams and iterables. It serves one `next` at a time. */
export class Source<T> implements AsyncIterableIterator<T> {
  #reader: Reader<T> | undefined;
  #interrupt: (result: typeof DONE) => void = ignore;

  constructor(source: StreamSource<T>) {
    // A second reader would get nothing, or a part, and the response would look complete.
    if (opened.has(source) && (isNodeStream(source) || types.isGeneratorObject(source) || 'getReader' in source))
      throw new TypeError('This stream or generator has been sent before. Make a new one for each request.');
    this.#reader = readerOf(source);
    opened.add(source);
  }

  next(): Promise<IteratorResult<T, unknown>> {
    return new Promise((resolve, reject) => {
      if (!this.#reader) return resolve(DONE);
      this.#interrupt = resolve;
      this.#reader.next().then(resolve, reject);
    });
  }

  /** Frees the source and ends a waiting `next`, which a stuck generator would not. It never throws. */
  close(): void {
    const reader = this.#reader;
    this.#reader = undefined;
    this.#interrupt(DONE);
    (async () => reader?.release())().catch(ignore);
  }

  [Symbol.asyncIterator](): this {
    return this;
  }
}

/**
 * Opens a source that is closed when the response is over, however it ends. A generator that reads it cannot
 * do that job: its `finally` does not run before it has started, nor while it waits.
 */
export function openSource<T>(given: StreamSource<T>, ctx: Context): Source<T> {
  const source = new Source(given);
  ctx.exchange.onClose(() => source.close());
  return source;
}

/** Frees a stream or generator that the framework has not read. Any other value is left alone. */
export function discard(value: unknown): void {
  if (!isStream(value) || opened.has(value)) return;
  const isFreeWebStream = (value as ReadableStream).locked === false;
  if (isNodeStream(value) || isFreeWebStream || 'return' in value) new Source(value).close();
}
