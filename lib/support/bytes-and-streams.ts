import type { Readable } from 'node:stream';
import { types } from 'node:util';

/** The same memory as a Buffer, if the value is bytes. */
export function asBytes(value: unknown): Buffer | undefined {
  if (Buffer.isBuffer(value)) return value;
  if (ArrayBuffer.isView(value)) return Buffer.from(value.buffer, value.byteOffset, value.byteLength);
  const sized = typeof (value as ArrayBuffer | undefined)?.byteLength === 'number';
  return sized && types.isAnyArrayBuffer(value) ? Buffer.from(value) : undefined;
}

export function isBlob(value: unknown): value is Blob {
  const kind = (value as { [Symbol.toStringTag]?: string } | undefined)?.[Symbol.toStringTag];
  return kind === 'Blob' || kind === 'File';
}

export function isNodeStream(value: unknown): value is Readable {
  return typeof (value as Readable | undefined)?.pipe === 'function' && typeof (value as Readable).on === 'function';
}

export function isStream(value: unknown): value is Readable | ReadableStream<unknown> | AsyncIterable<unknown> {
  return typeof value === 'object' && value !== null && (Symbol.asyncIterator in value || isNodeStream(value));
}
