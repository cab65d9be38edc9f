import { EventEmitter } from 'node:events';
import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { ignore } from '../support';
import { hasBadHost } from './host';
import { unclaimedRequests, upgradedSockets } from './other-listeners';
import { upgradeInTurn } from './response-order';

// Taken now, so that fake timers in a user's tests do not stop the server.
const { nextTick } = process;

const BAD_REQUEST = 'HTTP/1.1 400 Bad Request\r\ncontent-length: 0\r\nconnection: close\r\n\r\n';

/** Our own replacements of a server's `emit`, where nobody else's lies under them. */
const ownEmits = new WeakSet<object>();

/** The events by which a listener gets a request. */
const REQUEST_EVENTS = new Set(['request', 'checkContinue', 'checkExpectation', 'upgrade']);

/** Answers 400 if the Host is invalid or repeated, and says whether it has. */
export function refuseBadHost(request: IncomingMessage, response: ServerResponse): boolean {
  if (!hasBadHost(request)) return false;
  response.writeHead(400, { 'content-length': 0 }).end();
  return true;
}

function checkUpgrade(request: IncomingMessage, socket: Duplex, accept: () => void): void {
  // Node refuses a missing Host in every other request.
  const lacksHost = request.httpVersion === '1.1' && request.headers.host === undefined;
  if (lacksHost || hasBadHost(request)) socket.on('error', ignore).end(BAD_REQUEST, () => socket.destroy());
  else accept();
}

/**
 * Checks the requests for the listeners that are added from now on, such as socket.io's. One listener cannot keep an
 * event from the others, so `emit` is wrapped, and only once the server has such a listener.
 */
export function guardLaterListeners(server: Server): void {
  const guarded = new Set<string>();
  server.on('newListener', (event: string) => {
    if (!REQUEST_EVENTS.has(event)) return;
    if (guarded.size === 0) wrapEmit(server, guarded);
    guarded.add(event);
  });
}

function wrapEmit(server: Server, guarded: ReadonlySet<string>): void {
  const replaced = Object.hasOwn(server, 'emit') ? server.emit : undefined;
  const emit = (event: string, args: unknown[]): boolean =>
    Reflect.apply(replaced ?? Object.getPrototypeOf(server).emit, server, [event, ...args]);

  server.emit = (event: string, ...args: unknown[]): boolean => {
    if (!guarded.has(event)) return emit(event, args);
    const request = args[0] as IncomingMessage;
    if (event === 'request') unclaimedRequests.add(request);
    if (event !== 'upgrade') return refuseBadHost(request, args[1] as ServerResponse) || emit(event, args);
    const socket = args[1] as Duplex;
    const accept = (): void => {
      upgradedSockets.add(socket);
      emit(event, args);
    };
    upgradeInTurn(socket, () => checkUpgrade(request, socket, accept));
    return true;
  };
  if (!replaced) ownEmits.add(server.emit);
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
