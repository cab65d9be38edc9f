import type { Cluster, Redis } from 'ioredis';
import { messageOf } from '../../../errors';
import type { Ioredis, RedisSource } from '../../../redis/client';
import { onEveryMaster } from '../../../redis/cluster';
import { RedisConnection } from '../../../redis/connection';
import { type CacheBackend, type StoredBytes, TOUCH_REFUSED } from '../backend';

const SCAN_COUNT = 1000;

function escapeGlob(text: string): string {
  return text.replace(/[\\*?[\]]/g, '\\$&');
}

export class RedisBackend extends RedisConnection implements CacheBackend {
  readonly #prefix: string;

  constructor(source: RedisSource, prefix: string, timeoutMs: number) {
    super(source, timeoutMs);
    this.#prefix = prefix;
  }

  async get(key: string): Promise<StoredBytes> {
    // Unlike GET, MGET takes a key of another type for a missing one.
    return (await this.ready().mgetBuffer(this.#prefix + key))[0];
  }

  getMany(keys: string[]): Promise<StoredBytes[]> {
    const client = this.ready();
    // In a cluster, one command's keys must share a slot.
    if (client.isCluster) return Promise.all(keys.map((key) => this.get(key)));
    return client.mgetBuffer(keys.map((key) => this.#prefix + key));
  }

  set(key: string, value: Buffer, ttl: number): Promise<unknown> {
    return this.ready().set(this.#prefix + key, value, 'EX', ttl);
  }

  async touch(key: string, ttl: number): Promise<unknown> {
    try {
      return await this.ready().expire(this.#prefix + key, ttl);
    } catch (error) {
      // An ACL, or a proxy, may allow only the commands that a cache cannot do without.
      if (/^(NOPERM|ERR unknown command)/.test(messageOf(error))) return TOUCH_REFUSED;
      throw error;
    }
  }

  delete(key: string): Promise<unknown> {
    return this.ready().unlink(this.#prefix + key);
  }

  async deleteMatching(pattern: string): Promise<void> {
    const client = this.ready();
    const deleteOn = (server: Redis): Promise<void> => this.#deleteMatchingOn(server, client, pattern);
    if (client.isCluster) await onEveryMaster(client as Cluster, this.timeoutMs, deleteOn);
    else await deleteOn(client as Redis);
  }

  async #deleteMatchingOn(server: Redis, client: Ioredis, pattern: string): Promise<void> {
    // ioredis adds its own keyPrefix to keys but not to patterns, and leaves it on the keys that SCAN finds.
    const clientPrefix = client.options.keyPrefix ?? '';
    const glob = escapeGlob(clientPrefix + this.#prefix) + pattern.split('*').map(escapeGlob).join('*');
    let cursor = '0';
    do {
      const [next, found] = await this.inTime(server.scan(cursor, 'MATCH', glob, 'COUNT', SCAN_COUNT));
      const keys = found.map((key) => key.slice(clientPrefix.length));
      const groups = client.isCluster ? keys.map((key) => [key]) : [keys].filter(({ length }) => length > 0);
      await this.inTime(Promise.all(groups.map((group) => client.unlink(group))));
      cursor = next;
    } while (cursor !== '0');
  }
}
