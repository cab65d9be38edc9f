import { EventEmitter } from 'node:events';
import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { ignore } from '../support';
import { headerValues } from './direct-headers';

// Taken now, so that fake timers in a user's tests do not stop the server.
const { nextTick } = process;

const BAD_REQUEST = 'HTTP/1.1 400 Bad Request\r\ncontent-length: 0\r\nconnection: close\r\n\r\n';

/** Our own replacements of a server's `emit`, where nobody else's lies under them. */
const ownEmits = new WeakSet<object>();

function repeatsHost(request: IncomingMessage): boolean {
  return headerValues(request.rawHeaders, 'host').length > 1;
}

/** Answers 400 if there are two Host headers, since a proxy may have gone by the other one (RFC 9112, section 3.2). */
export function refuseRepeatedHost(request: IncomingMessage, response: ServerResponse): boolean {
  if (!repeatsHost(request)) return false;
  response.writeHead(400, { 'content-length': 0 }).end();
  return true;
}

/**
 * The same for a request that Node gives to the `upgrade` listeners. One listener cannot keep an event from the others,
 * so `emit` is wrapped, and only once the server has such a listener.
 */
export function refuseRepeatedHostOnUpgrade(server: Server): void {
  server.on('newListener', function wrapEmit(added) {
    if (added !== 'upgrade') return;
    server.off('newListener', wrapEmit);
    const replaced = Object.hasOwn(server, 'emit') ? server.emit : undefined;
    server.emit = (event: string, ...args: unknown[]): boolean => {
      if (event !== 'upgrade' || !repeatsHost(args[0] as IncomingMessage))
        return Reflect.apply(replaced ?? Object.getPrototypeOf(server).emit, server, [event, ...args]);
      const socket = args[1] as Duplex;
      socket.on('error', ignore).end(BAD_REQUEST, () => socket.destroy());
      return true;
    };
    if (!replaced) ownEmits.add(server.emit);
  });
}

/** Whether other code, such as OpenTelemetry, has replaced `emit` in order to see the server's events. */
export function isEmitWatched(server: Server): boolean {
  const { emit } = ownEmits.has(server.emit) ? Object.getPrototypeOf(server) : server;
  return emit !== EventEmitter.prototype.emit;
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
