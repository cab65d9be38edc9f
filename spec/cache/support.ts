import { randomUUID } from 'node:crypto';
import {
  type BaseCache,
  Cache,
  type CacheBackend,
  type CachePolicy,
  Controller,
  Get,
  MemoryCache,
  Param,
  RedisCache,
  StaticCache,
} from 'flintwork';
import { onBothEngines, type Serve, serveApp } from '../support/serve';
import { startRedis } from '../support/servers';

/** For specs that are not about deadlines, on a machine that may be busy. */
export const PATIENT = { timeoutMs: 10_000 };

/** The least that a user's backend can be. It ignores TTLs. */
export function mapBackend(): CacheBackend & { values: Map<string, Uint8Array> } {
  const values = new Map<string, Uint8Array>();
  return {
    values,
    get: async (key) => values.get(key) ?? null,
    set: async (key, value) => values.set(key, new Uint8Array(value)),
    delete: async (key) => values.delete(key),
  };
}

/** An app whose one route answers with its id, on the app's default cache. */
export async function serveItems(cache: BaseCache, size = 1) {
  @Controller()
  class Items {
    @Get('/:id') @Cache() show(@Param('id') id: string) {
      return id.repeat(size);
    }
  }
  const client = await serveApp({ routes: [Items], cache });
  /** HIT or MISS, once the answer is known to be right. */
  const ask = async (id = 'a') => {
    const { status, text, headers } = await client.get(`/${id}`);
    expect([status, text === id.repeat(size)]).toEqual([200, true]);
    return headers['x-cache'];
  };
  return Object.assign(client, { ask });
}

/** Declares the same tests for a cache in the engine, one in memory and one in Redis, on both engines. */
export function onEachKindOfCache(
  title: string,
  tests: (makeCache: (policy?: CachePolicy) => BaseCache, serve: Serve, isStatic: boolean) => void,
) {
  let url: string;
  beforeAll(async () => ({ url } = await startRedis()));
  const kinds = {
    StaticCache: (policy) => new StaticCache(policy),
    MemoryCache: (policy) => new MemoryCache(policy),
    RedisCache: (policy) => new RedisCache({ url, keyPrefix: randomUUID(), ...PATIENT, ...policy }),
  };
  for (const [name, makeCache] of Object.entries(kinds))
    onBothEngines(`${title} in a ${name}`, (serve) => tests(makeCache, serve, name === 'StaticCache'));
}
