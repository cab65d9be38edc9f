import { AsyncResource } from 'node:async_hooks';
import type { LaneConnection } from '../lane';
import { parseEndpoint } from './endpoint';
import type { Outbox } from './outbox';
import { type ConnectionId, Event } from './protocol';
import { NativeSocket } from './socket';
import { systemError } from './system-error';

/** The thread knows no such connection, and so ignores whatever is sent to it. */
const NOWHERE: ConnectionId = { slot: 0xffffffff, generation: 0 };

export interface ConnectionOwner {
  readonly outbox: Outbox;
  readonly sendQueue: number;
  /** Says whether the connection should keep the process alive. */
  hold(connection: NativeConnection, held: boolean): void;
  forget(connection: NativeConnection): void;
  /** Gives a socket to Node's server. */
  announce(socket: NativeSocket): void;
}

/** One of the thread's connections. It has no socket until one of its requests has to go through Node's server. */
export class NativeConnection implements LaneConnection {
  running: LaneConnection['running'];
  readonly id: ConnectionId;
  readonly #owner: ConnectionOwner;
  readonly #endpoints: string;
  /** Its events run in this, so that what a listener enters into an AsyncLocalStorage reaches no other socket. */
  readonly #scope = new AsyncResource('flintwork:socket');
  #remoteAddress: string | undefined;
  #socket: NativeSocket | undefined;

  /** `endpoints` has the remote one and the local one, a line each. */
  constructor(id: ConnectionId, owner: ConnectionOwner, endpoints: string) {
    this.id = id;
    this.#owner = owner;
    this.#endpoints = endpoints;
  }

  get remoteAddress(): string | undefined {
    this.#remoteAddress ??= parseEndpoint(this.#endpoints.split('\n')[0]!)?.address;
    return this.#remoteAddress;
  }

  /** Whether Node's server has no work left on it, so that a request may go past that server. */
  get isAtRest(): boolean {
    return this.#socket?.isAtRest ?? true;
  }

  respond(head: string, content: string | Buffer): void {
    const { outbox } = this.#owner;
    if (typeof content === 'string') {
      outbox.write(this.id, head + content);
    } else {
      outbox.write(this.id, head);
      outbox.write(this.id, content);
    }
    outbox.finishResponse(this.id);
  }

  replay(head: string, body: Buffer): void {
    this.running = undefined;
    // The app may have closed the socket that an earlier request gave it.
    if (this.#socket?.destroyed) return this.replayAnswered(head, body)();
    this.#scope.runInAsyncScope(() => this.#ensureSocket().replay(head, body));
  }

  replayAnswered(head: string, body: Buffer): () => void {
    const { outbox, sendQueue } = this.#owner;
    const socket = new NativeSocket(NOWHERE, { outbox, sendQueue }, this.#endpoints);
    this.#scope.runInAsyncScope(() => {
      this.#owner.announce(socket);
      socket.replay(head, body);
    });
    return () => socket.destroy();
  }

  /** Any event that the lane has not taken. */
  receive(kind: number, argument: number, bytes: Buffer): void {
    this.running?.toFastify();
    if (kind === Event.closed && !this.#socket) this.#owner.forget(this);
    else this.#scope.runInAsyncScope(this.#deliver, this, kind, argument, bytes);
  }

  #deliver(kind: number, argument: number, bytes: Buffer): void {
    const socket = this.#ensureSocket();
    if (kind === Event.data) socket.receiveData(bytes, argument);
    else if (kind === Event.end) socket.receiveEnd();
    else if (kind === Event.flushed) socket.receiveFlushed();
    else if (kind === Event.closed) socket.destroy(argument ? systemError(-argument, 'read') : undefined);
    else if (kind === Event.silence) socket.emit('timeout');
    else if (kind === Event.headTimeout) {
      // Node's server answers an error with this code as it does its own timeouts.
      socket.emit('error', Object.assign(new Error('Request timeout'), { code: 'ERR_HTTP_REQUEST_TIMEOUT' }));
    }
  }

  #ensureSocket(): NativeSocket {
    if (this.#socket) return this.#socket;
    const owner = this.#owner;
    const { outbox, sendQueue } = owner;
    const hold = (held: boolean): void => owner.hold(this, held);
    this.#socket = new NativeSocket(
      this.id,
      { outbox, sendQueue, hold, forget: () => owner.forget(this) },
      this.#endpoints,
    );
    owner.announce(this.#socket);
    return this.#socket;
  }
}
