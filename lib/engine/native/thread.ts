import { AsyncResource } from 'node:async_hooks';
import type { AddressInfo } from 'node:net';
import { copyBytes } from '../../support';
import type { ConnectionLimits } from '../engine';
import type { Lane } from '../lane';
import { IDLE_GRACE_MS, sweepIntervalMs } from '../limits';
import type { Addon, BindOptions, CatalogHandle, ServerHandle } from './addon';
import { type ConnectionOwner, NativeConnection } from './connection';
import { parseEndpoint } from './endpoint';
import { Outbox } from './outbox';
import {
  ARGUMENT_SHIFT,
  Command,
  type ConnectionId,
  Event,
  HEAD_LENGTH_SHIFT,
  KIND_MASK,
  padded,
  RECORD_BYTES,
} from './protocol';
import type { NativeSocket } from './socket';
import { systemError } from './system-error';

const EVERY_CONNECTION: ConnectionId = { slot: 0, generation: 0 };
const NO_BYTES = Buffer.alloc(0);

export interface ThreadSetup {
  addon: Addon;
  catalog: CatalogHandle;
  limits: ConnectionLimits;
}

export interface ThreadListener {
  /** The fast lane, if requests may take it now. */
  openLane(): Lane | undefined;
  onConnection(socket: NativeSocket): void;
  /** The last connection has closed after `stopAccepting`, and the thread is joined. */
  onStopped(thread: NativeThread): void;
}

const running = new Set<NativeThread>();

// `process.exit()` runs no cleanup hook, and would lose a response that the app has just seen finish.
function stopAll(): void {
  for (const thread of running) thread.stop();
}

/** JavaScript's end of one listening socket and the thread that serves it. */
export class NativeThread implements ConnectionOwner {
  readonly outbox: Outbox;
  readonly sendQueue: number;
  /** Undefined if it only adopts connections. */
  readonly address: AddressInfo | undefined;
  readonly #addon: Addon;
  readonly #handle: ServerHandle;
  readonly #listener: ThreadListener;
  readonly #connections = new Map<number, NativeConnection>();
  readonly #holders = new Set<object>([this]);
  /** For the batch that is being dispatched. */
  #lane: Lane | undefined;

  /** Throws Node's usual error if it cannot listen. */
  constructor({ addon, catalog, limits }: ThreadSetup, options: BindOptions, listener: ThreadListener) {
    const times = { idleCloseMs: limits.idleTimeoutMs + IDLE_GRACE_MS, sweepIntervalMs: sweepIntervalMs(limits) };
    const handle = addon.start(catalog, options, { ...limits, ...times }, (batch) => this.#receive(batch));
    if (typeof handle === 'number') throw systemError(handle, 'listen', options);
    this.#addon = addon;
    this.#handle = handle;
    this.#listener = listener;
    this.outbox = new Outbox((commands, length, endOfTurn) => addon.post(handle, commands, length, endOfTurn));
    this.sendQueue = limits.sendQueue;
    this.address = parseEndpoint(addon.endpoint(handle));
    if (running.size === 0) process.on('exit', stopAll);
    running.add(this);
  }

  get connectionCount(): number {
    return this.#addon.countConnections(this.#handle) ?? 0;
  }

  /** The process stays alive while the thread itself, or any connection, holds it. */
  hold(holder: object, held: boolean): void {
    const wasHeld = this.#holders.size > 0;
    if (held) this.#holders.add(holder);
    else this.#holders.delete(holder);
    if (wasHeld !== this.#holders.size > 0) this.#addon.holdProcess(this.#handle, !wasHeld);
  }

  forget(connection: NativeConnection): void {
    const { slot } = connection.id;
    if (this.#connections.get(slot) === connection) this.#connections.delete(slot);
    this.hold(connection, false);
  }

  announce(socket: NativeSocket): void {
    this.#listener.onConnection(socket);
  }

  /** Gives the requests on the fast lane to Node's server, which would take their connections for idle. */
  leaveLane(): void {
    this.#lane = undefined;
    for (const connection of this.#connections.values()) connection.running?.toFastify();
  }

  /** Serves a connection that Node accepted. If it returns true, the caller closes its own descriptor. */
  adopt(fd: number): boolean {
    return this.#addon.adopt(this.#handle, fd) === true;
  }

  closeIdle(): void {
    this.outbox.command(EVERY_CONNECTION, Command.closeIdle);
  }

  closeAll(): void {
    this.outbox.command(EVERY_CONNECTION, Command.abortAll);
  }

  stopAccepting(): void {
    this.hold(this, true);
    this.#addon.stopAccepting(this.#handle);
  }

  stop(): void {
    this.outbox.flush();
    this.#addon.stop(this.#handle);
    running.delete(this);
    if (running.size === 0) process.off('exit', stopAll);
  }

  #receive(batch: Buffer): void {
    this.outbox.beginBatch();
    this.#lane = this.#listener.openLane();
    const words = new Uint32Array(batch.buffer, batch.byteOffset, batch.length / 4);
    for (let at = 0; at < batch.length;) {
      const word = at / 4;
      const start = at + RECORD_BYTES;
      const end = start + words[word + 3]!;
      at = padded(end);
      try {
        this.#dispatch(words[word]!, words[word + 1]!, words[word + 2]!, batch, start, end);
      } catch (error) {
        // It is uncaught, as on Node's own server, but must not cost the other connections their events.
        process.nextTick(() => {
          throw error;
        });
      }
    }
    this.outbox.release();
  }

  /** The event's bytes are those of `batch` from `start` to `end`. */
  #dispatch(code: number, slot: number, generation: number, batch: Buffer, start: number, end: number): void {
    const kind = code & KIND_MASK;
    const argument = code >>> ARGUMENT_SHIFT;
    if (kind === Event.open) return this.#open({ slot, generation }, batch.toString('latin1', start, end));
    if (kind === Event.drained) {
      this.stop();
      return this.#listener.onStopped(this);
    }

    const connection = this.#connections.get(slot);
    if (connection?.id.generation !== generation) return;
    const headEnd = start + (kind === Event.data ? argument >>> HEAD_LENGTH_SHIFT : 0);
    if (this.#lane && headEnd > start && connection.isAtRest) {
      const head = batch.toString('latin1', start, headEnd);
      const body = headEnd === end ? NO_BYTES : batch.subarray(headEnd, end);
      // What a handler enters into an AsyncLocalStorage must reach no other request.
      const scope = new AsyncResource('flintwork:request');
      if (scope.runInAsyncScope(this.#lane.take, this.#lane, connection, head, body)) return;
    }
    // A copy, since a socket's data reaches the app and its libraries, and the batch holds other clients' bytes.
    connection.receive(kind, argument, end === start ? NO_BYTES : copyBytes(batch.subarray(start, end)));
  }

  #open(id: ConnectionId, endpoints: string): void {
    const connection = new NativeConnection(id, this, endpoints);
    this.#connections.set(id.slot, connection);
    this.hold(connection, true);
  }
}
