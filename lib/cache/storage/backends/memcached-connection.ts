import type { Socket } from 'node:net';
import { byDeadline, ignore } from '../../../support';

export interface MemcachedServer {
  host: string;
  port: number;
  username?: string;
  password?: string;
}

/** The part of memjs that is used; it ships no types. */
export interface MemjsClient {
  get(key: string): Promise<{ value: Buffer | null }>;
  set(key: string, value: Buffer, options: { expires: number }): Promise<boolean>;
  touch(key: string, expires: number): Promise<boolean>;
  delete(key: string): Promise<boolean>;
}

interface MemjsServer extends MemcachedServer {
  _socket?: Socket;
}

interface Memjs {
  Client: new (servers: MemjsServer[], options: object) => MemjsClient;
  Server: new (host: string, port: number, username: undefined, password: undefined, options: object) => MemjsServer;
}

/** memjs numbers its requests in a signed 32-bit integer, and fails once that overflows. */
const MAX_REQUESTS = 2 ** 30;
const DAY_IN_SECONDS = 86_400;
/**
 * A binary VERSION request, which needs no login. Its number is one that memjs never uses and ends in CR LF, so a server
 * that reads only text answers it with an error, where it would otherwise wait for the end of the line.
 */
const GREETING = Buffer.from('800b0000' + '00000000' + '00000000' + '80000d0a' + '0000000000000000', 'hex');
const BINARY_REPLY = 0x81;
const TEXT_ONLY = 'The server speaks only a text protocol. Start Memcached without -B ascii, or with -B auto';

/**
 * One memjs client, for the life of one socket. After a broken connection memjs keeps the half-read reply, and would
 * join it to the next, so a connection that has failed in any way is never used again.
 */
export class MemcachedConnection {
  readonly #client: MemjsClient;
  readonly #server: MemjsServer;
  readonly #timeoutMs: number;
  readonly #pending = new Set<(error: Error) => void>();
  #socket: Socket | undefined;
  #requestsLeft: number;

  constructor({ host, port, username, password }: MemcachedServer, timeoutMs: number, maxRequests = MAX_REQUESTS) {
    const { Client, Server } = require('memjs') as Memjs;
    // Its own time limits watch only for silence, so they are set out of the way.
    const server = new Server(host, port, undefined, undefined, { timeout: DAY_IN_SECONDS, keepAlive: true });
    // Set afterwards, since the constructor would take missing ones from MEMCACHE_* variables.
    this.#server = Object.assign(server, { username, password });
    this.#client = new Client([server], { retries: 1, logger: { log: ignore } });
    this.#timeoutMs = timeoutMs;
    this.#requestsLeft = maxRequests;
  }

  get isUsable(): boolean {
    return this.#requestsLeft > 0;
  }

  async run<T>(command: (client: MemjsClient) => Promise<T>, timeoutMs = this.#timeoutMs): Promise<T> {
    let abandon!: (error: Error) => void;
    const abandoned = new Promise<never>((_, reject) => {
      abandon = reject;
    });
    this.#pending.add(abandon);
    this.#requestsLeft--;
    try {
      const reply = command(this.#client);
      this.#watchSocket();
      return await byDeadline(timeoutMs, Promise.race([reply, abandoned]));
    } catch (error) {
      this.close(error instanceof Error ? error : new Error(String(error)));
      throw error;
    } finally {
      this.#pending.delete(abandon);
      if (!this.isUsable && this.#pending.size === 0) this.close();
    }
  }

  close(reason = new Error('The connection was closed')): void {
    this.#requestsLeft = 0;
    this.#socket?.destroy();
    for (const abandon of this.#pending) abandon(reason);
  }

  /** memjs never settles a request whose socket closes cleanly, or that is answered in text. */
  #watchSocket(): void {
    if (this.#socket) return;
    this.#socket = this.#server._socket!.setNoDelay().on('close', () => this.close());
    this.#socket.once('data', (reply: Buffer) => {
      if (reply[0] !== BINARY_REPLY) this.close(new Error(TEXT_ONLY));
    });
    this.#socket.write(GREETING);
  }
}
