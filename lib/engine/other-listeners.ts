import type { IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';
import type { HttpSocket } from './http-socket';

/** On a server that has other listeners than ours: the requests that have not reached ours. */
export const unclaimedRequests = new WeakSet<IncomingMessage>();
export const upgradedSockets = new WeakSet<Duplex>();

/**
 * Whether another listener keeps the connection waiting, as a WebSocket or a long poll. socket.io ends those only once
 * the server has closed, which in turn waits for them.
 */
export function isHeldByOtherListener(socket: HttpSocket): boolean {
  // An upgrade that went through Fastify, as ours do, has a response too.
  const response = socket._httpMessage;
  if (!response) return upgradedSockets.has(socket);
  return unclaimedRequests.has(response.req) && response.req.method === 'GET' && !response.headersSent;
}
