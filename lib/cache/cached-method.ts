import { hash, randomUUID } from 'node:crypto';
import { type AbstractClass, lineage } from '../http/class';
import { misconfigured } from '../http/exceptions';
import { checkOptionNames, checkPositive } from '../http/options';
import { Records } from '../routing/metadata';
import { MemoryCache } from './backends/memory-cache';
import { BaseCache } from './base-cache';
import { DEFAULT_MAX_SIZE } from './options';
import { ReadThrough } from './read-through';
import { decodeValue, encodeArguments, encodeValue, UnsupportedValue } from './value-format';

export interface CachedOptions {
  /** Seconds; left out, the cache's. */
  ttl?: number;
  /** Left out, the app's. */
  cache?: BaseCache;
}

/** Where one service instance's results go. */
export interface CacheHome {
  /** Differs between two providers of one class, which may have different dependencies. */
  readonly id: string;
  use(cache: BaseCache | undefined): { cache: BaseCache; readThrough: ReadThrough };
}

type Method = (...args: unknown[]) => unknown;

export const cachedMethods = new Records<CachedOptions>();
export const cacheHomes = new WeakMap<object, CacheHome>();

/** For an instance that no app built, as in a unit test. With no app to close a connection, it opens none. */
function ownHome(instance: object): CacheHome {
  const cache = new MemoryCache();
  const used = { cache, readThrough: new ReadThrough(cache, cache.open()) };
  const home = { id: randomUUID(), use: () => used };
  cacheHomes.set(instance, home);
  return home;
}

function refusing<T>(name: string, role: string, cure: string, encode: () => T): T {
  try {
    return encode();
  } catch (error) {
    if (!(error instanceof UnsupportedValue)) throw error;
    throw misconfigured('FW_NOT_CACHEABLE', `${name} has @Cached, but ${role} ${error.message}.\n${cure}`);
  }
}

const fingerprints = new WeakMap<object, string>();

/** Two modules may each have a class of one name, and a new release must not read an old one's results. */
function fingerprint(type: AbstractClass): string {
  if (!fingerprints.has(type)) fingerprints.set(type, hash('sha256', lineage(type).join(), 'base64url'));
  return fingerprints.get(type)!;
}

function wrap(method: Method, owner: AbstractClass, member: string, options: CachedOptions): Method {
  return async function (this: object, ...args) {
    const type = this.constructor as AbstractClass;
    const name = `${type.name}.${member}`;
    const home = cacheHomes.get(this) ?? ownHome(this);
    const { cache, readThrough } = home.use(options.cache);
    const ttlMs = (options.ttl ?? cache.policy.ttl) * 1000;
    // An override that calls `super` has the same name and arguments as what it calls.
    const variant = `${fingerprint(type)} ${lineage(owner).length} ${home.id}`;
    const text = refusing(name, 'its arguments hold', 'Pass plain values, such as an id.', () => encodeArguments(args));

    const compute = async (): Promise<{ result: unknown; body: Buffer }> => {
      const result = await method.apply(this, args);
      const cure = 'A hit could not give that back. Return plain objects, lists, Dates, Maps, Sets, URLs or bytes.';
      return { result, body: refusing(name, 'its result holds', cure, () => encodeValue(result)) };
    };
    return readThrough.run<unknown>({
      key: `${name}(${text})`,
      ttlMs,
      mayStore: true,
      mayWait: true,
      variant: () => variant,
      fromEntry: ({ body }) => decodeValue(body),
      compute: async () => (await compute()).result,
      async fill() {
        const { result, body } = await compute();
        const fits = body.length <= (cache.policy.maxSize ?? DEFAULT_MAX_SIZE);
        return {
          result,
          stored: fits
            ? { variant, ttlMs, entry: { status: 200, headers: {}, body, storedAt: Date.now() } }
            : undefined,
        };
      },
    });
  };
}

/**
 * Stores an async service method's results by its arguments, under the key `Class.method(arguments)`.
 *
 * @example
 * @Cached({ ttl: 300 })
 * async rate(currency: string) {}
 */
export function Cached(
  options: CachedOptions = {},
): <T extends (...args: never[]) => Promise<unknown>>(
  target: object,
  member: string,
  descriptor: TypedPropertyDescriptor<T>,
) => void {
  checkOptionNames('@Cached', options, ['ttl', 'cache']);
  checkPositive('@Cached', 'ttl', options.ttl);
  if (options.cache !== undefined && !(options.cache instanceof BaseCache)) {
    throw misconfigured('FW_BAD_OPTION', '@Cached: cache must be a cache made with new.');
  }
  return (target, member, descriptor) => {
    cachedMethods.decorator('Cached', options)(target, member, descriptor);
    descriptor.value = wrap(
      descriptor.value as unknown as Method,
      target.constructor as AbstractClass,
      member,
      options,
    ) as never;
  };
}
