import type { AddressInfo } from 'node:net';
import type { ConnectionLimits } from '../engine';
import { IDLE_GRACE_MS, sweepIntervalMs } from '../limits';
import type { Addon, BindOptions, CatalogHandle, ServerHandle } from './addon';
import { parseEndpoint } from './endpoint';
import { Outbox } from './outbox';
import { ARGUMENT_SHIFT, Command, type ConnectionId, Event, KIND_MASK, padded, RECORD_BYTES } from './protocol';
import { NativeSocket, type SocketOwner } from './socket';
import { systemError } from './system-error';

const EVERY_CONNECTION: ConnectionId = { slot: 0, generation: 0 };

export interface ThreadSetup {
  addon: Addon;
  catalog: CatalogHandle;
  limits: ConnectionLimits;
}

export interface ThreadListener {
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
export class NativeThread implements SocketOwner {
  readonly outbox: Outbox;
  readonly sendQueue: number;
  /** Undefined if it only adopts connections. */
  readonly address: AddressInfo | undefined;
  readonly #addon: Addon;
  readonly #handle: ServerHandle;
  readonly #listener: ThreadListener;
  readonly #sockets = new Map<number, NativeSocket>();
  readonly #holders = new Set<object>([this]);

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

  /** The process stays alive while the thread itself, or any socket, holds it. */
  hold(holder: object, held: boolean): void {
    const wasHeld = this.#holders.size > 0;
    if (held) this.#holders.add(holder);
    else this.#holders.delete(holder);
    if (wasHeld !== this.#holders.size > 0) this.#addon.holdProcess(this.#handle, !wasHeld);
  }

  forget(socket: NativeSocket): void {
    this.#sockets.delete(socket.id.slot);
    this.hold(socket, false);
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
    this.outbox.schedule();
    const words = new Uint32Array(batch.buffer, batch.byteOffset, batch.length / 4);
    for (let at = 0; at < batch.length;) {
      const word = at / 4;
      const start = at + RECORD_BYTES;
      const end = start + words[word + 3]!;
      at = padded(end);
      try {
        this.#dispatch(words[word]!, words[word + 1]!, words[word + 2]!, batch.subarray(start, end));
      } catch (error) {
        // It is uncaught, as on Node's own server, but must not cost the other connections their events.
        process.nextTick(() => {
          throw error;
        });
      }
    }
  }

  #dispatch(code: number, slot: number, generation: number, bytes: Buffer): void {
    const kind = code & KIND_MASK;
    const argument = code >>> ARGUMENT_SHIFT;
    if (kind === Event.open) return this.#open({ slot, generation }, bytes.toString('latin1'));
    if (kind === Event.drained) {
      this.stop();
      return this.#listener.onStopped(this);
    }

    const socket = this.#sockets.get(slot);
    if (socket?.id.generation !== generation) return;
    socket.scope.runInAsyncScope(this.#deliver, this, socket, kind, argument, bytes);
  }

  #deliver(socket: NativeSocket, kind: number, argument: number, bytes: Buffer): void {
    if (kind === Event.data) socket.receiveData(bytes, argument);
    else if (kind === Event.end) socket.receiveEnd();
    else if (kind === Event.flushed) socket.receiveFlushed();
    else if (kind === Event.closed) socket.destroy(argument ? systemError(-argument, 'read') : undefined);
    else if (kind === Event.headTimeout) {
      // Node's server answers an error with this code as it does its own timeouts.
      socket.emit('error', Object.assign(new Error('Request timeout'), { code: 'ERR_HTTP_REQUEST_TIMEOUT' }));
    }
  }

  #open(id: ConnectionId, endpoints: string): void {
    const socket = new NativeSocket(id, this, endpoints);
    this.#sockets.set(id.slot, socket);
    this.hold(socket, true);
    socket.scope.runInAsyncScope(() => this.#listener.onConnection(socket));
  }
}
