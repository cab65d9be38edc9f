import type { Cluster, Redis } from 'ioredis';
import { messageOf } from '../../../errors';
import type { Ioredis, RedisSource } from '../../../redis/client';
import { onEveryMaster } from '../../../redis/cluster';
import { RedisConnection } from '../../../redis/connection';
import { ServerIdentity } from '../../../redis/server-identity';
import type { Logger } from '../../../support';
import { type CacheBackend, type StoredBytes, TOUCH_REFUSED } from '../backend';

const SCAN_COUNT = 1000;

function escapeGlob(text: string): string {
  return text.replace(/[\\*?[\]]/g, '\\$&');
}

export class RedisBackend extends RedisConnection implements CacheBackend {
  readonly identity = new ServerIdentity(this, (why) => this.#warnOfRestarts(why));
  log: Logger | undefined;
  readonly #prefix: string;
  #hasWarned = false;

  constructor(source: RedisSource, prefix: string, timeoutMs: number) {
    super(source, timeoutMs);
    this.#prefix = prefix;
  }

  override async connect(): Promise<void> {
    await super.connect();
    await this.identity.update();
  }

  async get(key: string): Promise<StoredBytes> {
    return (await this.getMany([key]))[0];
  }

  async getMany(keys: string[]): Promise<StoredBytes[]> {
    const client = this.ready();
    const prefixed = keys.map((key) => this.#prefix + key);
    // In a cluster, one command's keys must share a slot.
    const groups = client.isCluster ? prefixed.map((key) => [key]) : [prefixed];
    // Unlike GET, MGET takes a key of another type for a missing one.
    const found = await Promise.all(groups.map((group) => client.mgetBuffer(group)));
    // Afterwards, so that it covers the servers that answered.
    await this.identity.update();
    return found.flat();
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

  #warnOfRestarts(why: string): void {
    if (this.#hasWarned || !this.log) return;
    this.#hasWarned = true;
    this.log.warn(
      `RedisCache cannot notice a restart or a failover of Redis, which may bring invalidated entries back: ${why}.`,
    );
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
