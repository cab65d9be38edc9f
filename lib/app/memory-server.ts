import { ClientRequest, createServer, type IncomingMessage, type OutgoingHttpHeaders } from 'node:http';
import type { Readable } from 'node:stream';
import { clearTimeout, setTimeout } from 'node:timers';
import encodeUrl from 'encodeurl';
import { applyLimits, checkLimits } from '../engine/limits';
import { addresslessSockets } from '../http/no-address';
import { HOP_BY_HOP } from '../http/render';
import { ownAppOption } from '../pipeline/app-options';
import type { RouteTable } from '../routing/route-table';
import { ignore } from '../support';
import type { Server } from './fastify/server';
import { MemorySocket } from './memory-socket';

/** A port puts no limit on the head of a response, but Node's client needs one. */
const MAX_RESPONSE_HEAD = 2 ** 24;

const NO_ADDRESS =
  "A request came without the caller's address, so plugins and mounted apps cannot tell its caller from others. " +
  'Call app.fetch(request, { ip }), or set trustProxy.';

/** A request that a host has received for the app. */
export interface HostedRequest {
  method: string;
  /** The path and query. */
  target: string;
  /** By lower-case name. */
  headers: OutgoingHttpHeaders;
  body: Readable | undefined;
  ip: string | undefined;
  isSecure: boolean;
  signal: AbortSignal;
}

export function withoutHopByHop<T>(headers: Record<string, T>): Record<string, T> {
  return Object.fromEntries(Object.entries(headers).filter(([name]) => !HOP_BY_HOP.includes(name)));
}

/** Plugins and Node listeners read the address from the socket, and so get no error from `ctx.request.ip`. */
function hasForeignCode({ groups, mounts }: RouteTable): boolean {
  const hasPlugins = groups.some((level) => ownAppOption(level, 'plugins')?.length);
  return hasPlugins || mounts.some(({ target }) => !('fetch' in target));
}

function headersToSend({ headers, body }: HostedRequest): OutgoingHttpHeaders {
  const sent = withoutHopByHop(headers);
  // The host has met the expectation.
  delete sent.expect;
  if (!body) delete sent['content-length'];
  else if (sent['content-length'] === undefined) sent['transfer-encoding'] = 'chunked';
  return sent;
}

/** It fails if the body does, or has another length than was declared. */
async function upload(body: Readable, outgoing: ClientRequest): Promise<void> {
  Object.assign(outgoing, { strictContentLength: true }).flushHeaders();
  let goOn: (value?: unknown) => void = ignore;
  outgoing.on('drain', () => goOn()).on('close', () => goOn());
  for await (const chunk of body.iterator({ destroyOnReturn: false })) {
    if (outgoing.destroyed) return;
    if (outgoing.write(chunk)) continue;
    await new Promise((resolve) => {
      goOn = resolve;
    });
  }
  outgoing.end();
}

/**
 * Takes requests to a started app over connections in memory. Hosts imitate Node's request and response only in part,
 * while caches, limits and clean-up rely on all of them. So Node's own parser makes them, as it does behind a port.
 */
export class MemoryServer {
  readonly #app: Server;
  readonly #http = createServer();
  readonly #sockets = new Set<MemorySocket>();
  readonly #limits: Server['limits'];
  #warnsOfNoAddress: boolean;

  constructor(app: Server, table: RouteTable) {
    this.#app = app;
    this.#warnsOfNoAddress = hasForeignCode(table) && !ownAppOption(table.root, 'trustProxy');
    this.#limits = checkLimits(app.limits);
    applyLimits(this.#http, this.#limits);
    // Not by `emit`, where a tracer would see the request a second time.
    for (const listener of app.fastify.server.listeners('request')) this.#http.on('request', listener as () => void);
    for (const listener of app.fastify.server.listeners('clientError'))
      this.#http.on('clientError', listener as () => void);
    // Node begins to check `requestTimeout` on this event.
    this.#http.emit('listening');
  }

  /** Gives the response as soon as its head is there. */
  send(request: HostedRequest): Promise<IncomingMessage> {
    return new Promise((resolve, reject) => {
      const { method, target, body, signal } = request;
      const outgoing = new ClientRequest({
        method,
        // Some hosts have decoded it.
        path: target.replace(/[^!-~]+/g, encodeUrl),
        headers: headersToSend(request),
        maxHeaderSize: MAX_RESPONSE_HEAD,
        defaultPort: 80,
        createConnection: () => this.#connect(request),
      });
      let response: IncomingMessage | undefined;
      const fail = (error: Error): void => {
        reject(error);
        response?.destroy(error);
        outgoing.destroy();
      };
      const abort = (): void => fail(signal.reason as Error);
      signal.addEventListener('abort', abort);
      outgoing.on('close', () => signal.removeEventListener('abort', abort));
      outgoing.on('error', reject).on('response', (incoming) => {
        response = incoming.on('error', ignore);
        resolve(incoming);
      });
      if (!body) outgoing.end();
      // Once the whole answer is there, the rest of the body is of no interest.
      else upload(body, outgoing).catch((error: Error) => response?.complete || fail(error));
    });
  }

  /** Lets running requests finish until `closeTimeoutMs`, and drops what is left. */
  async close(): Promise<void> {
    const dropAll = (): void => this.#sockets.forEach((socket) => socket.destroy());
    const deadline = setTimeout(dropAll, this.#limits.closeTimeoutMs);
    await Promise.all([...this.#sockets].map((socket) => new Promise((resolve) => socket.once('close', resolve))));
    clearTimeout(deadline);
    this.#http.close();
  }

  #connect({ ip, isSecure }: HostedRequest): MemorySocket {
    const [client, socket] = MemorySocket.pair();
    socket.remoteAddress = ip;
    socket.encrypted = isSecure;
    socket.sendTimeoutMs = this.#limits.sendTimeoutMs;
    if (!ip) this.#noteNoAddress(socket);
    this.#sockets.add(socket);
    socket.on('close', () => this.#sockets.delete(socket));
    // A connection carries one request.
    socket.on('finish', () => socket.destroy());
    client.on('close', () => socket.destroy());
    this.#http.emit('connection', socket);
    return client;
  }

  #noteNoAddress(socket: MemorySocket): void {
    addresslessSockets.add(socket);
    if (this.#warnsOfNoAddress) this.#app.fastify.log.warn(NO_ADDRESS);
    this.#warnsOfNoAddress = false;
  }
}
