import cluster from 'node:cluster';
import { lookup } from 'node:dns';
import { Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Connections } from '../connections';
import type { Lane } from '../lane';
import { type TcpListenOptions, tcpListenOptions } from './listen-options';
import { sendTimes, watchTimes } from './server-times';
import { handConnectionsTo, type ListeningHandle, NO_LISTENER } from './shared-port';
import { NativeThread, type ThreadListener, type ThreadSetup } from './thread';

const { nextTick } = process;

const DEFAULT_BACKLOG = 511;

/** An `http.Server` whose TCP connections belong to the addon. Anything else that it listens on is left to Node. */
export class NativeServer extends Server {
  declare _handle: ListeningHandle | null;
  lane: Lane | undefined;
  readonly #setup: ThreadSetup;
  readonly #connections: Connections;
  /** The thread that accepts, and those that have stopped accepting and still have connections. */
  readonly #threads = new Set<NativeThread>();
  #accepting: NativeThread | undefined;
  /** Changes when a `listen` that is still looking up its host has been overtaken. */
  #attempt = 0;
  #holdsProcess = true;
  #sharesPort = false;

  static {
    watchTimes(this.prototype, (server) => {
      // Node's constructor sets them before this class has its fields.
      if (#threads in server) for (const thread of server.#threads) sendTimes(server, thread.outbox);
    });
  }

  constructor(setup: ThreadSetup, connections: Connections) {
    super({ highWaterMark: setup.limits.sendQueue });
    this.#setup = setup;
    this.#connections = connections;
    // The types declare `listening` as a field, which a subclass may not override with an accessor.
    Object.defineProperty(this, 'listening', { get: () => this.address() !== null, configurable: true });
  }

  override listen(...args: unknown[]): this {
    if (this.#accepting) {
      const message = 'Listen method has been called more than once without closing.';
      throw Object.assign(new Error(message), { code: 'ERR_SERVER_ALREADY_LISTEN' });
    }
    const callback = typeof args.at(-1) === 'function' ? (args.at(-1) as () => void) : undefined;
    const options = tcpListenOptions(callback ? args.slice(0, -1) : args);
    // A cluster's primary process owns a port that its workers share, so Node has to ask it for the port.
    this.#sharesPort = cluster.isWorker && options !== undefined && !options.exclusive && !options.reusePort;
    if (!options || this.#sharesPort || this.listening) return Reflect.apply(super.listen, this, args) as this;

    if (callback) this.once('listening', callback);
    this.#attempt++;
    const attempt = this.#attempt;
    if (options.host) {
      lookup(options.host, (error, address) => {
        if (attempt !== this.#attempt) return;
        if (error) this.emit('error', error);
        else this.#bind(options, [address]);
      });
    } else {
      this.#bind(options, ['::', '0.0.0.0']);
    }
    if (options.signal?.aborted) nextTick(() => this.close());
    else options.signal?.addEventListener('abort', () => this.close(), { once: true });
    return this;
  }

  /** Node calls this to set up its listening handle. By the 'listening' event, a connection may already have come. */
  _listen2(...args: unknown[]): void {
    Reflect.apply(Reflect.get(Server.prototype, '_listen2') as () => void, this, args);
    if (!this.#sharesPort || !this._handle) return;
    try {
      const thread = new NativeThread(this.#setup, NO_LISTENER, this.#threadListener);
      handConnectionsTo(thread, this._handle);
      this.#acceptOn(thread);
    } catch (error) {
      this.#closeHandle();
      nextTick(() => this.emit('error', error));
    }
  }

  override address(): AddressInfo | string | null {
    const address = this.#accepting?.address;
    return address ? { ...address } : super.address();
  }

  override close(callback?: (error?: Error) => void): this {
    this.#attempt++;
    if (this.#threads.size === 0) return super.close(callback);

    const thread = this.#accepting;
    this.#accepting = undefined;
    this.#leaveLane();
    const error = Object.assign(new Error('Server is not running.'), { code: 'ERR_SERVER_NOT_RUNNING' });
    if (callback) this.once('close', () => (thread ? callback() : callback(error)));
    this.#closeHandle();
    thread?.stopAccepting();
    this.closeIdleConnections();
    return this;
  }

  override closeIdleConnections(): void {
    this.#leaveLane();
    this.#connections.closeIdle();
    for (const thread of this.#threads) thread.closeIdle();
  }

  override closeAllConnections(): void {
    this.#leaveLane();
    this.#connections.destroyAll();
    for (const thread of this.#threads) thread.closeAll();
  }

  override getConnections(callback: (error: Error | null, count: number) => void): this {
    const own = [...this.#threads].reduce((sum, thread) => sum + thread.connectionCount, 0);
    super.getConnections((error, count) => callback(error, count + own));
    return this;
  }

  override ref(): this {
    this.#holdProcess(true);
    return super.ref();
  }

  override unref(): this {
    this.#holdProcess(false);
    return super.unref();
  }

  #leaveLane(): void {
    for (const thread of this.#threads) thread.leaveLane();
  }

  #holdProcess(hold: boolean): void {
    this.#holdsProcess = hold;
    this.#accepting?.hold(this.#accepting, hold);
  }

  #acceptOn(thread: NativeThread): void {
    this.#accepting = thread;
    this.#threads.add(thread);
    sendTimes(this, thread.outbox);
    this.#holdProcess(this.#holdsProcess);
  }

  /** Not by Node's `close`, which would emit 'close' while the thread still has connections. */
  #closeHandle(): void {
    this._handle?.close();
    this._handle = null;
  }

  /** Each address after the first is for a machine that lacks the family of the one before. */
  #bind(options: TcpListenOptions, [address, ...fallbacks]: [string, ...string[]]): void {
    const { port, backlog, ipv6Only, reusePort } = options;
    const bind = { address, port, backlog: backlog || DEFAULT_BACKLOG, ipv6Only: !!ipv6Only, reusePort: !!reusePort };
    let thread: NativeThread;
    try {
      thread = new NativeThread(this.#setup, bind, this.#threadListener);
    } catch (error) {
      const [next] = fallbacks;
      if (next && (error as NodeJS.ErrnoException).code !== 'EADDRINUSE') this.#bind(options, [next]);
      else nextTick(() => this.emit('error', error));
      return;
    }
    this.#acceptOn(thread);
    nextTick(() => {
      if (this.#accepting === thread) this.emit('listening');
    });
  }

  readonly #threadListener: ThreadListener = {
    openLane: () => (this.#accepting && this.lane?.isOpen() ? this.lane : undefined),
    onConnection: (socket) => this.emit('connection', socket),
    onStopped: (thread) => {
      this.#threads.delete(thread);
      // Node's own `close` ends its timeout checks and emits 'close'.
      if (this.#threads.size === 0 && !this.listening) super.close();
    },
  };
}
