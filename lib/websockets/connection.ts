import { type RawData, WebSocket } from 'ws';
import type { Context } from '../http/context';
import { isThenable, ownBytes } from '../support';
import { WebSocketException } from './exception';

/** A `ws` socket. Iterating gives each message, as a string or a Buffer, until the connection closes. */
export interface WebSocketConnection extends WebSocket, AsyncIterable<string | Buffer> {
  /** Sends a value encoded as a JSON response would be. */
  sendJson(value: unknown): void;
}

type Listener = (...args: unknown[]) => unknown;

/** When an iterator is this many messages behind, the client is held back. */
const INBOX_SIZE = 16;
/** About what keeping a message costs beside its content. */
const MESSAGE_OVERHEAD = 256;
/** RFC 6455, 5.5: a close frame has room for no more. */
const REASON_BYTES = 123;
const EVENTS_WITH_BYTES = new Set<string | symbol>(['message', 'ping', 'pong', 'close']);

function fitted(reason: string): string {
  return reason.slice(0, new TextEncoder().encodeInto(reason, new Uint8Array(REASON_BYTES)).read);
}

/** `ws` gives views of the socket's data, which holds other messages too, and of Node's shared pool. */
function withOwnMemory(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withOwnMemory);
  return Buffer.isBuffer(value) ? ownBytes(value) : value;
}

export class Connection extends WebSocket implements WebSocketConnection {
  #ctx!: Context;
  /** Calls a listener with the request's `g` and `requestContext`. */
  #enter: <T>(work: () => T) => T = (work) => work();
  readonly #inbox: [data: RawData, isBinary: boolean][] = [];
  /** How many are yet to take messages: the handler while it runs, and each iterator. */
  #expected = 0;
  #iterators = 0;
  /** The bytes that have come while nothing listened. */
  #unreadBytes = 0;
  #wake: (() => void) | undefined;
  readonly #guardedListeners = new WeakMap<object, Listener>();

  /** Runs the route's method. Messages that come before it listens are kept for it. */
  async serve(ctx: Context, enter: <T>(work: () => T) => T, handler: () => unknown): Promise<void> {
    this.#ctx = ctx;
    this.#enter = enter;
    this.on('newListener', (event) => {
      if (event === 'message') queueMicrotask(() => this.#deliver());
    });
    this.#expected++;
    await this.#guarded(handler);
    this.#leave();
  }

  sendJson(value: unknown): void {
    this.send(this.#ctx.setup.serializer.toJson(value));
  }

  /** `send` only queues, so without this a client that reads nothing would use up the server's memory. */
  override send(...args: unknown[]): void {
    if (this.readyState === WebSocket.OPEN && this.bufferedAmount > this.#ctx.setup.limits.backlog) {
      this.#ctx.log.warn('A WebSocket client was dropped, because what it had not read passed limits.backlog');
      this.terminate();
    }
    super.send(...(args as Parameters<WebSocket['send']>));
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<string | Buffer> {
    this.#expected++;
    this.#iterators++;
    try {
      for (;;) {
        const [data, isBinary] = this.#inbox.shift() ?? [];
        if (this.#inbox.length === 0) this.resume();
        if (data) yield isBinary ? (data as Buffer) : data.toString();
        else if (this.readyState === WebSocket.CLOSED) return;
        else
          await new Promise<void>((resolve) => {
            this.#wake = resolve;
          });
      }
    } finally {
      this.#iterators--;
      this.#leave();
    }
  }

  /** A listener that throws or rejects would end the process. Here it closes only this socket. */
  override emit(event: string | symbol, ...given: unknown[]): boolean {
    const args = EVENTS_WITH_BYTES.has(event) ? given.map(withOwnMemory) : given;
    if (event === 'message' && (this.#inbox.length > 0 || this.listenerCount(event) === 0))
      this.#keep(args as [RawData, boolean]);
    else this.#dispatch(event, args);
    if (event === 'message' || event === 'close') this.#wake?.();
    return true;
  }

  // The browser-style listeners, `onmessage` among them, are wrapped by `ws` in a way that hides their promises.
  override addEventListener(type: string, listener: unknown, options?: object): void {
    if (typeof listener === 'function' && !this.#guardedListeners.has(listener)) {
      this.#guardedListeners.set(listener, (event) => this.#guarded(() => listener.call(this, event)));
    }
    super.addEventListener(type as 'open', this.#guardedFormOf(listener), options);
  }

  override removeEventListener(type: string, listener: unknown): void {
    super.removeEventListener(type as 'open', this.#guardedFormOf(listener));
  }

  #guardedFormOf(listener: unknown): Listener {
    return this.#guardedListeners.get(listener as object) ?? (listener as Listener);
  }

  #dispatch(event: string | symbol, args: unknown[]): void {
    for (const listener of this.rawListeners(event) as Listener[]) void this.#guarded(() => listener.apply(this, args));
  }

  #keep(message: [RawData, boolean]): void {
    if (this.#expected === 0 && this.#inbox.length === 0) return;
    if (this.#inbox.length === 0) this.#unreadBytes = 0;
    if (this.#iterators > 0) {
      this.#inbox.push(message);
      if (this.#inbox.length >= INBOX_SIZE && this.readyState === WebSocket.OPEN) this.pause();
      return;
    }
    // The method may never listen, and a paused socket would notice neither a ping nor the client's leaving.
    this.#unreadBytes += (message[0] as Buffer).length + MESSAGE_OVERHEAD;
    if (this.#unreadBytes <= this.#ctx.setup.limits.backlog) this.#inbox.push(message);
    else this.close(1008, 'Too many unread messages');
  }

  #deliver(): void {
    while (this.#inbox.length > 0 && this.listenerCount('message') > 0) this.#dispatch('message', this.#inbox.shift()!);
    if (this.#inbox.length === 0) this.resume();
  }

  #leave(): void {
    this.#deliver();
    this.#expected--;
    if (this.#expected === 0) this.#inbox.length = 0;
    if (this.#iterators === 0) this.resume();
  }

  /** A paused socket would never read the client's answer to its close frame. */
  override close(code?: number, reason?: string | Buffer): void {
    super.close(code, reason);
    this.resume();
  }

  #guarded(work: () => unknown): PromiseLike<unknown> | void {
    const fail = (error: unknown): void => {
      if (error instanceof WebSocketException) return this.close(error.code, fitted(error.reason));
      if (this.readyState === WebSocket.CLOSED && (error as Error | undefined)?.name === 'AbortError') return;
      this.#ctx.reportUnexpected(error, 'A WebSocket handler failed');
      this.close(1011);
    };
    try {
      const result = this.#enter(work);
      if (isThenable(result)) return result.then(undefined, fail);
    } catch (error) {
      fail(error);
    }
  }
}
