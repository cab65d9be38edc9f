import type { IncomingMessage } from 'node:http';
import { misconfigured } from '../../errors';

/** Node discards an unread body when the response ends, and the client may stop sending it. */
export function readTooLate(): Error {
  const cure = 'Await ctx.request.bytes(), text() or json() before the handler returns, and call it again later.';
  return misconfigured('FW_BODY_GONE', `The request's body is gone, because its response has been sent. ${cure}`);
}

/** Whether the head alone shows that there is no body. */
export function announcesNoBody({ headers, httpVersionMajor }: IncomingMessage): boolean {
  if (headers['content-length'] !== undefined) return Number(headers['content-length']) === 0;
  return httpVersionMajor === 1 && headers['transfer-encoding'] === undefined;
}

/** Node's own stream would show a discarded body as an empty one. Every way to read it listens for one of two events. */
export function refuseLateReaders(raw: IncomingMessage): void {
  if (announcesNoBody(raw)) return;
  raw.on('newListener', (event) => {
    if (event !== 'data' && event !== 'readable') return;
    const isDiscarding = raw.readableFlowing === true && raw.listenerCount('data') === 0;
    if (isDiscarding || raw.readableEnded || raw.destroyed) throw readTooLate();
  });
}
