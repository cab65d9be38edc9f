import type { IncomingMessage } from 'node:http';
import type { Readable } from 'node:stream';
import { badBody, tooLarge } from './refusals';

export type Sink = (chunk: Buffer) => Promise<void> | void;

// Closing on a client that is still sending can reset the connection before it has read the refusal.
const DISCARD_LIMIT = 16 * 1024 * 1024;

function discardRest(stream: Readable): void {
  let discarded = 0;
  stream.on('data', (chunk: Buffer) => {
    discarded += chunk.length;
    if (discarded > DISCARD_LIMIT) stream.destroy();
  });
  stream.resume();
}

function readByAnother(): Error {
  return new Error('Something else, such as a plugin, has read the request body.');
}

/** Once the response is over, Node no longer tells a request that its client has left. */
export function endWithSocket(stream: Readable, raw: IncomingMessage): void {
  if (raw.complete || stream.readableEnded) return;
  const { socket } = raw;
  const end = (): void => {
    if (!raw.complete) stream.destroy();
  };
  if (socket.destroyed) return end();
  socket.once('close', end);
  raw.once('end', () => socket.off('close', end));
}

/**
 * Gives each chunk of a request's body to `sink`, and holds the client back while a promise from it is pending.
 * `stream` is `raw`, or what a plugin has put in its place, whose length may differ.
 */
export function pump(stream: Readable, raw: IncomingMessage, limit: number, sink: Sink): Promise<void> {
  const declaredLength = Number(raw.headers['content-length']);
  return new Promise((resolve, reject) => {
    let size = 0;
    let settled = false;
    const fail = (error: unknown): void => {
      if (settled) return;
      settled = true;
      if (!stream.readableEnded && !stream.destroyed) discardRest(stream);
      stream.off('data', take);
      reject(error);
    };
    const cutOff = (): void => {
      if (!settled) fail(badBody('incomplete', 'The body ended before it was complete.'));
    };
    const take = (chunk: Buffer): void => {
      size += chunk.length;
      if (size > limit) return fail(tooLarge('The body is', limit));
      const busy = sink(chunk);
      if (!busy) return;
      stream.pause();
      busy.then(() => stream.resume(), fail);
    };

    if (declaredLength > limit) return fail(tooLarge('The body is', limit));
    if (stream.readableEnded) return reject(readByAnother());
    if (stream.destroyed) return cutOff();
    stream.on('data', take).on('error', cutOff).on('close', cutOff);
    stream.on('end', () => {
      // HTTP/2 ends the stream of a request that was reset.
      if (raw.aborted) return cutOff();
      if (stream === raw && size < declaredLength) return fail(readByAnother());
      settled = true;
      resolve();
    });
    // A plugin may have paused it, which a `data` listener does not undo.
    stream.resume();
  });
}
