import type { AddressInfo } from 'node:net';
import { clearTimeout, setTimeout } from 'node:timers';
import type { HttpSocket, TrackedResponse } from '../http-socket';
import { parseEndpoint } from './endpoint';
import type { Outbox } from './outbox';
import { Command, type ConnectionId, DataFlag } from './protocol';
import { NativeStream } from './stream';

const DEFAULT_KEEP_ALIVE_SECONDS = 7200;
const LONGEST_KEEP_ALIVE_SECONDS = 32767;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

export interface SocketOwner {
  readonly outbox: Outbox;
  readonly sendQueue: number;
  /** Says whether the socket should keep the process alive. */
  hold?(held: boolean): void;
  forget?(): void;
}

/** What Node's HTTP server, and the app, take for a `net.Socket`. */
export class NativeSocket extends NativeStream {
  readonly connecting = false;
  readonly pending = false;
  timeout: number | undefined;
  readonly #owner: SocketOwner;
  readonly #remote: AddressInfo | undefined;
  readonly #local: AddressInfo | undefined;
  #response: TrackedResponse | null = null;
  /** Whether the thread has been told that `#response` is complete. */
  #isReported = false;
  #missed = false;
  #passthrough = false;
  #timer: NodeJS.Timeout | undefined;
  #nextTimeoutIsIdle = false;
  #idleTimeoutMs = 0;

  constructor(id: ConnectionId, owner: SocketOwner, endpoints: string) {
    super(id, owner.outbox, owner.sendQueue);
    this.#owner = owner;
    [this.#remote, this.#local] = endpoints.split('\n').map(parseEndpoint);
  }

  get _httpMessage(): TrackedResponse | null {
    return this.#response;
  }

  /**
   * Node's server clears this when a response is complete, whoever wrote it and whatever prototype it has been given.
   * Once the thread has heard that of every request it forwarded, it may answer by itself again.
   */
  set _httpMessage(response: TrackedResponse | null) {
    const finished = response ? null : this.#response;
    this.#nextTimeoutIsIdle = finished !== null && this.#keepsConnection(finished);
    if (this.#nextTimeoutIsIdle) this.#reportResponse();
    this.#response = response;
    this.#isReported = false;
  }

  #keepsConnection(response: TrackedResponse): boolean {
    return !response._last && this.#isReadByThread;
  }

  #reportResponse(): void {
    if (this.#isReported) return;
    this.#isReported = true;
    this.#missed = false;
    this.#owner.outbox.finishResponse(this.id);
  }

  /** The last bytes leave before Node clears `_httpMessage`, and the client's next request must not beat the report. */
  readonly #reportIfWritten = (): void => {
    const response = this.#response;
    if (response?.writableFinished && this.#keepsConnection(response)) this.#reportResponse();
  };

  /** An upgrade takes the parser away, and what follows is not HTTP even if a plugin writes a response. */
  get #isReadByThread(): boolean {
    return !this.#passthrough && Boolean((this as HttpSocket).parser);
  }

  /** Whether Node's server would parse a request at once, and nothing else watches the socket. */
  get isAtRest(): boolean {
    const isEmpty = this.readableLength === 0 && this.writableLength === 0 && this.#response === null;
    const isUnwatched = !this.#timer && this.listenerCount('data') === 1;
    return isEmpty && isUnwatched && this.#isReadByThread && this.writable && this.readableFlowing === true;
  }

  /** Has Node's server parse a request that the fast lane has begun to serve. No stored answer may take it over. */
  replay(head: string, body: Buffer): void {
    // Not from Node's shared pool, where any small Buffer would show these headers.
    const request = Buffer.allocUnsafeSlow(head.length + body.length);
    request.write(head, 'latin1');
    request.set(body, head.length);
    this.bytesRead += request.length;
    this.#missed = true;
    this.emit('data', request);
  }

  receiveData(chunk: Buffer, flags: number): void {
    if (flags & DataFlag.missed) this.#missed = true;
    if (flags & DataFlag.passthrough && !this.#passthrough) {
      this.#passthrough = true;
      this.#nextTimeoutIsIdle = false;
      if (this.#idleTimeoutMs) this.setTimeout(this.#idleTimeoutMs);
    }
    if (chunk.length > 0) this.receive(chunk);
  }

  /** Whether the thread has searched the stores for the request that was just parsed. True only once for it. */
  takeMiss(): boolean {
    const missed = this.#missed;
    this.#missed = false;
    return missed;
  }

  get remoteAddress(): string | undefined {
    return this.#remote?.address;
  }

  get remotePort(): number | undefined {
    return this.#remote?.port;
  }

  get remoteFamily(): string | undefined {
    return this.#remote?.family;
  }

  get localAddress(): string | undefined {
    return this.#local?.address;
  }

  get localPort(): number | undefined {
    return this.#local?.port;
  }

  get localFamily(): string | undefined {
    return this.#local?.family;
  }

  get readyState(): string {
    if (this.readable) return this.writable ? 'open' : 'readOnly';
    return this.writable ? 'writeOnly' : 'closed';
  }

  address(): Partial<AddressInfo> {
    return { ...this.#local };
  }

  setTimeout(ms: number, callback?: () => void): this {
    // Node arms its keep-alive timer right after a response. It could not see the thread's own answers and would
    // strike a busy connection, so the thread keeps that time unless the connection comes to pass through.
    this.#idleTimeoutMs = this.#nextTimeoutIsIdle ? ms : 0;
    this.#nextTimeoutIsIdle = false;
    this.timeout = ms;
    if (this.#timer) clearTimeout(this.#timer);
    this.#timer = undefined;
    if (ms > 0 && !this.#idleTimeoutMs && !this.destroyed) {
      this.#timer = setTimeout(() => this.emit('timeout'), Math.min(ms, LONGEST_TIMER_MS)).unref();
    }
    if (callback) this[ms > 0 ? 'once' : 'off']('timeout', callback);
    return this;
  }

  setNoDelay(enable = true): this {
    this.#owner.outbox.command(this.id, Command.noDelay, enable ? 1 : 0);
    return this;
  }

  setKeepAlive(enable = false, initialDelayMs = 0): this {
    const seconds = initialDelayMs >= 1000 ? Math.floor(initialDelayMs / 1000) : DEFAULT_KEEP_ALIVE_SECONDS;
    this.#owner.outbox.command(this.id, Command.keepAlive, enable ? Math.min(seconds, LONGEST_KEEP_ALIVE_SECONDS) : 0);
    return this;
  }

  destroySoon(): void {
    if (this.writable) this.end();
    if (this.writableFinished) this.destroy();
    else this.once('finish', () => this.destroy());
  }

  resetAndDestroy(): this {
    this.#owner.outbox.command(this.id, Command.abort, 1);
    return this.destroy();
  }

  ref(): this {
    this.#owner.hold?.(!this.destroyed);
    return this;
  }

  unref(): this {
    this.#owner.hold?.(false);
    return this;
  }

  override _destroy(error: Error | null, callback: (error?: Error | null) => void): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#owner.forget?.();
    super._destroy(error, callback);
  }

  override uncork(): void {
    super.uncork();
    this.noteWrite();
  }

  /** After an upgrade, nothing marks the end of an answer, so each message leaves at once, as on a socket of Node's. */
  protected noteWrite(): void {
    const { outbox } = this.#owner;
    if ((this as HttpSocket).parser) outbox.beforeRelease(this.#reportIfWritten);
    else if (this.writableCorked === 0) outbox.flush();
  }

  protected noteActivity(): void {
    this.#timer?.refresh();
  }
}
