import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import { headerValues } from './direct-headers';

// Taken now, so that fake timers in a user's tests do not stop the server.
const { nextTick } = process;

/** Answers 400 if there are two Host headers, since a proxy may have gone by the other one (RFC 9112, section 3.2). */
export function refuseRepeatedHost(request: IncomingMessage, response: ServerResponse): boolean {
  if (headerValues(request.rawHeaders, 'host').length < 2) return false;
  response.writeHead(400, { 'content-length': 0 }).end();
  return true;
}

/** Node would send `100 Continue` at once, and so ask for a body that the app may refuse unread. */
export function continueOnFirstRead(server: Server): void {
  server.on('checkContinue', (request, response) => {
    // A listener of the app's own has taken the decision over.
    if (server.listenerCount('checkContinue') > 1) return;
    let hasAsked = false;
    const askForBody = (): void => {
      if (!hasAsked && !response.headersSent) response.writeContinue();
      hasAsked = true;
    };
    // A stream is read by one of these two events, which `pipe` and `for await` use too, or by `resume`.
    // The tick leaves time for a refusal that only discards the body.
    request.once('resume', askForBody).on('newListener', (event) => {
      if (event === 'data' || event === 'readable') nextTick(askForBody);
    });
    server.emit('request', request, response);
  });
}
