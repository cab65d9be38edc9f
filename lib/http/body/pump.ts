import type { Readable } from 'node:stream';
import { badBody, tooLarge } from './refusals';

// Closing on a client that is still sending can reset the connection before it has read the refusal.
const DISCARD_LIMIT = 16 * 1024 * 1024;

function discardRest(stream: Readable): void {
  let discarded = 0;
  stream.on('data', (chunk: Buffer) => {
    if ((discarded += chunk.length) > DISCARD_LIMIT) stream.destroy();
  });
  stream.resume();
}

export function refuseDeclared(stream: Readable, length: number, limit: number): void {
  if (!(length > limit)) return;
  discardRest(stream);
  throw tooLarge('The body is', limit);
}

/** Gives each chunk of a request's body to `sink`, and holds the client back while a promise from it is pending. */
export function pump(stream: Readable, limit: number, sink: (chunk: Buffer) => Promise<void> | void): Promise<void> {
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
      if ((size += chunk.length) > limit) return fail(tooLarge('The body is', limit));
      const busy = sink(chunk);
      if (!busy) return;
      stream.pause();
      busy.then(() => stream.resume(), fail);
    };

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
