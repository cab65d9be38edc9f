import { clearInterval, setInterval } from 'node:timers';
import type { HttpSocket, TrackedResponse } from './http-socket';

const PROBE_INTERVAL_MS = 100;

/**
 * Finds out whether a client that has stopped sending still waits for its answer.
 *
 * A client that half-closed and one that left send the same FIN. They differ only in that the second answers data
 * with a reset. So one byte that the answer is sure to hold is sent early, and empty writes then pick up the reset.
 */
export function watchHalfClosed(socket: HttpSocket): void {
  if (!socket.parser || !socket._httpMessage) return;
  let probed: TrackedResponse | undefined;
  const timer = setInterval(() => {
    const response = socket._httpMessage;
    if (!response || !socket.writable || socket.writableLength > 0) return;
    if (response !== probed && sendByteAhead(socket, response)) probed = response;
    else socket.write('');
  }, PROBE_INTERVAL_MS).unref();
  socket.once('close', () => clearInterval(timer));
}

function sendByteAhead(socket: HttpSocket, response: TrackedResponse): boolean {
  if (response.writableEnded) return false;
  if (!response._headerSent) {
    socket.write('H');
    skipNextByte(socket);
    return true;
  }
  if (!response.chunkedEncoding || response.req.method === 'HEAD') return false;
  // The size of the next chunk may have leading zeros (RFC 9112, section 7.1).
  socket.write('0');
  return true;
}

function skipNextByte(socket: HttpSocket): void {
  const write = socket.write;
  socket.write = (chunk: string | Uint8Array, ...rest: unknown[]): boolean => {
    if (chunk.length > 0) socket.write = write;
    return Reflect.apply(write, socket, [chunk.slice(1), ...rest]) as boolean;
  };
}
