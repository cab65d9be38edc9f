import type { IncomingMessage } from 'node:http';
import { clearTimeout, setTimeout } from 'node:timers';
import type { HttpSocket } from './http-socket';

const LINGER_MS = 5000;
const LINGER_BYTES = 64 * 1024 * 1024;

/**
 * Closing a socket that has unread bytes resets it, and the client may lose the answer. So while a request is still
 * arriving, only our side is ended, and the rest is read within bounds (RFC 9112, section 9.6).
 */
export function lingerOnClose(socket: HttpSocket): void {
  const close = socket.destroySoon?.bind(socket);
  if (!close) return;
  socket.destroySoon = () => {
    const request = socket.parser?.incoming;
    if (!request || request.complete || socket.destroyed || socket.readableEnded) close();
    else discardRest(socket, request, close);
  };
}

function discardRest(socket: HttpSocket, request: IncomingMessage, close: () => void): void {
  const timer = setTimeout(() => socket.destroy(), LINGER_MS).unref();
  socket.once('close', () => clearTimeout(timer));
  socket.end();

  // Counted on the socket, because Node gives no more data to a request that it has begun to discard.
  let discarded = 0;
  socket.on('data', (chunk: Buffer) => {
    discarded += chunk.length;
    if (request.complete || discarded > LINGER_BYTES) close();
  });
  request.unpipe().resume();
}
