// A client matches responses to its requests by their order. Node keeps that order for response objects, but not for
// what a listener writes straight to the socket.
import { ignore } from '../support';
import type { HttpSocket } from './http-socket';

/** Whether a response that is written now would be read as the answer to the request that has failed. */
function isTurnOfFailedRequest({ _httpMessage: response, parser }: HttpSocket): boolean {
  const request = parser?.incoming;
  const failedInBody = request && !request.complete;
  if (failedInBody) return response?.req === request && !response._headerSent;
  return !response || (response.req === request && response.writableEnded && !response._last);
}

/** The first listener for 'clientError'. Those after it write nothing to a socket that is destroyed. */
export function closeIfOutOfTurn(error: Error, socket: HttpSocket): void {
  if (!isTurnOfFailedRequest(socket)) socket.destroy(error);
}

/** Calls `upgrade` once the responses that have ended are sent. If one is still to end, closes the connection instead. */
export function upgradeInTurn(socket: HttpSocket, upgrade: () => void): void {
  const response = socket._httpMessage;
  if (!response) return upgrade();
  // Node has taken its own listener away.
  socket.on('error', ignore);
  if (response.writableEnded && !response._last) response.once('finish', () => upgradeInTurn(socket, upgrade));
  else socket.destroy();
}
