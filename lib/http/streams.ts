import { Readable } from 'node:stream';
import { ignore } from './maybe-async';

export type StreamSource<T> = Readable | ReadableStream<T> | AsyncIterable<T> | Iterable<T>;

/** One face for Node streams, web streams and iterables. */
export interface Source<T> {
  next(): Promise<IteratorResult<T, unknown>>;
  /** Frees the source, even while `next` is waiting. It may be called twice and never throws. */
  close(): void;
}

function isNodeStream(value: unknown): value is Readable {
  return typeof (value as Readable | undefined)?.pipe === 'function' && typeof (value as Readable).on === 'function';
}

export function isStream(value: unknown): value is Readable | ReadableStream<unknown> | AsyncIterable<unknown> {
  return typeof value === 'object' && value !== null && (Symbol.asyncIterator in value || isNodeStream(value));
}

/** Keeps a Node stream's early failure for whoever reads it; with no listener, it would end the process. */
export function holdErrors(value: unknown): void {
  if (isNodeStream(value)) value.on('error', ignore);
}

export function openSource<T>(source: StreamSource<T>): Source<T> {
  if (isNodeStream(source)) {
    holdErrors(source);
    const iterator = (Symbol.asyncIterator in source ? source : new Readable().wrap(source))[Symbol.asyncIterator]();
    return { next: () => iterator.next(), close: () => void source.destroy?.() };
  }
  if ('getReader' in source) {
    const reader = source.getReader();
    return { next: () => reader.read() as Promise<IteratorResult<T>>, close: () => void reader.cancel().catch(ignore) };
  }
  const iterator = Symbol.asyncIterator in source ? source[Symbol.asyncIterator]() : source[Symbol.iterator]();
  let open = true;
  const finish = async (): Promise<unknown> => iterator.return?.();
  return {
    next: async () => iterator.next(),
    close() {
      if (open) finish().catch(ignore);
      open = false;
    },
  };
}
