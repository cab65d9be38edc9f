import type { Server } from 'node:http';
import type { ServerHttp2Session } from 'node:http2';
import { Socket } from 'node:net';
import { Server as TlsServer } from 'node:tls';
import type { ConnectionLimits } from './engine';
import { watchHalfClosed } from './half-close';
import type { HttpSocket } from './http-socket';
import { lingerOnClose } from './lingering-close';
import { isHeldByOtherListener } from './other-listeners';
import { Transports } from './transports';

/** The connections of one server that JavaScript knows of, whichever engine carries them. */
export class Connections {
  readonly #sockets = new Set<HttpSocket>();
  readonly #sessions = new Set<ServerHttp2Session>();
  readonly #transports: Transports;
  readonly #limits: ConnectionLimits;

  constructor(limits: ConnectionLimits) {
    this.#limits = limits;
    this.#transports = new Transports(limits);
  }

  watch(server: Server): void {
    server.on('connection', (socket) => {
      if (socket instanceof Socket) this.#transports.add(socket);
    });
    server.on(server instanceof TlsServer ? 'secureConnection' : 'connection', (socket) => this.#addSocket(socket));
    server.on('session', (session) => this.#addSession(session));
    server.on('close', () => this.#transports.stop());
  }

  /** Unlike Node's `closeIdleConnections`, this spares a response that has ended but is still being sent. */
  closeIdle(): void {
    for (const socket of this.#sockets) {
      if (socket.parser && !socket._httpMessage) socket.destroy();
    }
  }

  /** Asks every connection to end after the work it has. Called again and again while the server closes. */
  windDown(): void {
    this.closeIdle();
    for (const session of this.#sessions) session.close();
    for (const { _httpMessage: response, parser } of this.#sockets) {
      // Closing after any but the last of a pipeline would lose the answers behind it.
      if (response && !response.headersSent && response.req === parser?.incoming) response.shouldKeepAlive = false;
    }
    // What remains then has not finished its TLS handshake.
    if (this.#sockets.size === 0) this.#transports.destroyAll();
  }

  /** What has been written to them is still sent. */
  endHeldByOtherListeners(): void {
    for (const socket of this.#sockets) {
      if (!socket.writableEnded && isHeldByOtherListener(socket)) socket.end(() => socket.destroy());
    }
  }

  destroyAll(): void {
    for (const session of this.#sessions) session.destroy();
    for (const socket of this.#sockets) socket.destroy();
    this.#transports.destroyAll();
  }

  #addSocket(socket: HttpSocket): void {
    this.#sockets.add(socket);
    socket.on('close', () => this.#sockets.delete(socket));
    if (!socket.parser) return;
    socket.allowHalfOpen = true;
    lingerOnClose(socket);
    socket.on('end', () => watchHalfClosed(socket));
  }

  #addSession(session: ServerHttp2Session): void {
    this.#sessions.add(session);
    session.on('close', () => this.#sessions.delete(session));
    session.setTimeout(this.#limits.idleTimeoutMs, () => session.close());
  }
}
