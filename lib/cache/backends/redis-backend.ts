import type { Cluster, Redis } from 'ioredis';
import { type Ioredis, isRefusedSelect, type RedisClient } from '../../redis/client';
import { onEveryMaster } from '../../redis/cluster';
import { byDeadline, ignore } from '../../support';
import type { CacheBackend, StoredBytes } from '../backend';

const SCAN_COUNT = 1000;

function escapeGlob(text: string): string {
  return text.replace(/[\\*?[\]]/g, '\\$&');
}

export class RedisBackend implements CacheBackend {
  readonly #source: RedisClient | (() => RedisClient);
  readonly #prefix: string;
  readonly #timeoutMs: number;
  #client: Ioredis | undefined;
  #lastProblem = 'not connected';
  /** A user's client is ready even when its database was refused, but is then in database 0 until it reconnects. */
  #isInWrongDatabase = false;

  /** A client that a function makes is ours to close; one that is given is its owner's. */
  constructor(source: RedisClient | (() => RedisClient), prefix: string, timeoutMs: number) {
    this.#source = source;
    this.#prefix = prefix;
    this.#timeoutMs = timeoutMs;
  }

  async connect(): Promise<void> {
    if (!this.#client) {
      this.#client = (typeof this.#source === 'function' ? this.#source() : this.#source) as Ioredis;
      if (this.#client.status !== 'ready') this.#isInWrongDatabase = false;
      this.#client.on('error', this.#noteProblem).on('close', this.#noteClose);
    }
    const client = this.#client;
    if (client.status === 'ready') return;
    if (client.status === 'wait') client.connect().catch(ignore);
    await new Promise<void>((resolve, reject) => {
      const settle = (error?: Error): void => {
        client.off('ready', settle).off('error', settle).off('close', closed);
        if (client.status === 'ready') resolve();
        else reject(error);
      };
      const closed = (): void => settle(new Error(this.#lastProblem));
      client.on('ready', settle).on('error', settle).on('close', closed);
    });
  }

  close(): void {
    this.#client?.off('error', this.#noteProblem).off('close', this.#noteClose);
    // `quit` would wait behind the commands of a server that does not answer.
    if (typeof this.#source === 'function') this.#client?.on('error', ignore).disconnect();
    this.#client = undefined;
  }

  async get(key: string): Promise<StoredBytes> {
    // Unlike GET, MGET takes a key of another type for a missing one.
    return (await this.#ready().mgetBuffer(this.#prefix + key))[0];
  }

  getMany(keys: string[]): Promise<StoredBytes[]> {
    const client = this.#ready();
    // In a cluster, one command's keys must share a slot.
    if (client.isCluster) return Promise.all(keys.map((key) => this.get(key)));
    return client.mgetBuffer(keys.map((key) => this.#prefix + key));
  }

  set(key: string, value: Buffer, ttl: number): Promise<unknown> {
    return this.#ready().set(this.#prefix + key, value, 'EX', ttl);
  }

  delete(key: string): Promise<unknown> {
    return this.#ready().unlink(this.#prefix + key);
  }

  async deleteMatching(pattern: string): Promise<void> {
    const client = this.#ready();
    const deleteOn = (server: Redis): Promise<void> => this.#deleteMatchingOn(server, client, pattern);
    if (client.isCluster) await onEveryMaster(client as Cluster, this.#timeoutMs, deleteOn);
    else await deleteOn(client as Redis);
  }

  async #deleteMatchingOn(server: Redis, client: Ioredis, pattern: string): Promise<void> {
    // ioredis adds its own keyPrefix to keys but not to patterns, and leaves it on the keys that SCAN finds.
    const clientPrefix = client.options.keyPrefix ?? '';
    const glob = escapeGlob(clientPrefix + this.#prefix) + pattern.split('*').map(escapeGlob).join('*');
    let cursor = '0';
    do {
      const [next, found] = await byDeadline(this.#timeoutMs, server.scan(cursor, 'MATCH', glob, 'COUNT', SCAN_COUNT));
      const keys = found.map((key) => key.slice(clientPrefix.length));
      const groups = client.isCluster ? keys.map((key) => [key]) : [keys].filter(({ length }) => length > 0);
      await byDeadline(this.#timeoutMs, Promise.all(groups.map((group) => client.unlink(group))));
      cursor = next;
    } while (cursor !== '0');
  }

  readonly #noteProblem = (error: Error): void => {
    this.#lastProblem = error.message;
    if (isRefusedSelect(error)) this.#isInWrongDatabase = true;
  };

  readonly #noteClose = (): void => {
    this.#isInWrongDatabase = false;
  };

  /** A user's client may queue commands while it has no connection, to run them long after they were given up on. */
  #ready(): Ioredis {
    if (this.#client?.status === 'ready' && !this.#isInWrongDatabase) return this.#client;
    throw new Error(this.#lastProblem);
  }
}
