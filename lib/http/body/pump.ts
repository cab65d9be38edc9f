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

/** Gives each chunk of a request's body to `sink`, and holds the client back while a promise from it is pending. */
export function pump(stream: Readable, declaredLength: number, limit: number, sink: Sink): Promise<void> {
  return new Promise((resolve, reject) => {
    let size = 0;
    let settled = false;
    const fail = (error: unknown): void => {
      if (settled) return;
      settled = true;
      stream.off('data', take);
      discardRest(stream);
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
    if (stream.readableEnded) return reject(new Error('Something else, such as a plugin, has read the request body.'));
    if (stream.destroyed) return cutOff();
    stream.on('data', take).on('error', cutOff).on('close', cutOff);
    stream.on('end', () => {
      settled = true;
      resolve();
    });
    // A plugin may have paused it, which a `data` listener does not undo.
    stream.resume();
  });
}
