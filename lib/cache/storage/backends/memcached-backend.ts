import { hash } from 'node:crypto';
import type { CacheBackend, StoredBytes } from '../backend';
import { MemcachedConnection, type MemcachedServer, type MemjsClient } from './memcached-connection';

// Memcached reads a TTL above 30 days as a Unix time. A longer entry gets none, and carries its own expiry.
const LONGEST_TTL = 30 * 86_400;
const CONNECT_MS = 2000;

/** Memcached's clock moves in whole seconds, so an item may end up to a second early. */
function expiryOf(ttl: number): number {
  return ttl < LONGEST_TTL ? ttl + 1 : 0;
}

export class MemcachedBackend implements CacheBackend {
  readonly #connect: () => MemcachedConnection;
  readonly #prefix: string;
  readonly #pool: (MemcachedConnection | undefined)[];
  #next = 0;
  #isOpen = false;

  constructor(server: MemcachedServer, poolSize: number, prefix: string, timeoutMs: number) {
    this.#connect = () => new MemcachedConnection(server, timeoutMs);
    this.#prefix = prefix;
    this.#pool = Array.from({ length: poolSize });
  }

  async connect(): Promise<void> {
    this.#isOpen = true;
    await Promise.all(this.#pool.map(() => this.#run((client) => client.get(this.#keyFor('probe')), CONNECT_MS)));
  }

  close(): void {
    this.#isOpen = false;
    for (const connection of this.#pool) connection?.close();
  }

  async get(key: string): Promise<StoredBytes> {
    return (await this.#run((client) => client.get(this.#keyFor(key)))).value;
  }

  /** No fewer round trips, but it lets concurrent requests for one key share a read. */
  getMany(keys: string[]): Promise<StoredBytes[]> {
    return Promise.all(keys.map((key) => this.get(key)));
  }

  set(key: string, value: Buffer, ttl: number): Promise<unknown> {
    // An item over the server's size limit is simply not kept: the server is well.
    const unlessTooLarge = (error: Error): boolean => {
      if (error.message?.includes('too large')) return false;
      throw error;
    };
    return this.#run((client) =>
      client.set(this.#keyFor(key), value, { expires: expiryOf(ttl) }).catch(unlessTooLarge),
    );
  }

  touch(key: string, ttl: number): Promise<unknown> {
    return this.#run((client) => client.touch(this.#keyFor(key), expiryOf(ttl)));
  }

  delete(key: string): Promise<unknown> {
    return this.#run((client) => client.delete(this.#keyFor(key)));
  }

  /** A key may have 250 bytes at most, and a longer one stalls the connection. */
  #keyFor(key: string): string {
    const readable = this.#prefix.replace(/[^!-~]/g, '_').slice(0, 200);
    return readable + hash('sha256', this.#prefix + key, 'base64url');
  }

  async #run<T>(command: (client: MemjsClient) => Promise<T>, timeoutMs?: number): Promise<T> {
    // memjs would reconnect, and keep the process alive.
    if (!this.#isOpen) throw new Error('The cache is closed');
    this.#next = (this.#next + 1) % this.#pool.length;
    const slot = this.#next;
    if (!this.#pool[slot]?.isUsable) this.#pool[slot] = this.#connect();
    return this.#pool[slot]!.run(command, timeoutMs);
  }
}
