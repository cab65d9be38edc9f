import { randomUUID } from 'node:crypto';
import { badOption, messageOf, misconfigured } from '../../errors';
import { watchRequestContext } from '../../http/request-context';
import { Records } from '../../routing/metadata';
import { type AbstractClass, checkOptionNames, checkPositive, lineage } from '../../support';
import { argumentDetails, fingerprint } from './argument-details';
import { MemoryCache } from '../storage/backends/memory-cache';
import { BaseCache } from '../base-cache';
import { DEFAULT_MAX_SIZE } from '../options';
import { ReadThrough } from '../read-through';
import { checkTags, compileTags } from '../tags';
import { decodeValue, encodeArguments, encodeValue, losesFields, UnsupportedValue } from './value-format';

/** Where `@Cached` keeps a method's results, and for how long. */
export interface CachedOptions {
  /** Seconds; left out, the cache's. */
  ttl?: number;
  /** Left out, the app's. */
  cache?: BaseCache;
  /** Names for `invalidate({ tags })`: a list, or a function of the method's arguments. */
  tags?: readonly string[] | ((...args: never[]) => readonly string[]);
}

/** Where one service instance's results go. */
export interface MethodCache {
  /** Differs between two providers of one class, which may have different dependencies. */
  readonly id: string;
  use(cache: BaseCache | undefined): { cache: BaseCache; readThrough: ReadThrough };
  warn(message: string): void;
}

type Method = (...args: unknown[]) => unknown;

export const cachedMethods = new Records<CachedOptions>();
export const methodCaches = new WeakMap<object, MethodCache>();

/** For an instance that no app built, as in a unit test. With no app to close a connection, it opens none. */
function standaloneCache(instance: object): MethodCache {
  const cache = new MemoryCache();
  const used = { cache, readThrough: new ReadThrough(cache, cache.open()) };
  const methodCache: MethodCache = {
    id: randomUUID(),
    use: () => used,
    warn: (message) => process.emitWarning(message),
  };
  methodCaches.set(instance, methodCache);
  return methodCache;
}

function encodeOrRefuse<T>(name: string, role: string, cure: string, encode: () => T): T {
  try {
    return encode();
  } catch (error) {
    if (!(error instanceof UnsupportedValue)) throw error;
    throw misconfigured('FW_NOT_CACHEABLE', `${name} has @Cached, but ${role} ${error.message}.\n${cure}`);
  }
}

function wrap(method: Method, owner: AbstractClass, member: string, options: CachedOptions): Method {
  const warned = new WeakSet<MethodCache>();

  return async function (this: object, ...args) {
    const type = this.constructor as AbstractClass;
    const name = `${type.name}.${member}`;
    const methodCache = methodCaches.get(this) ?? standaloneCache(this);
    const { cache, readThrough } = methodCache.use(options.cache);
    const lifetime = { ttlMs: (options.ttl ?? cache.policy.ttl) * 1000, whileRevalidateMs: 0, staleMs: 0 };
    const text = encodeOrRefuse(name, 'its arguments hold', 'Pass plain values, such as an id.', () =>
      encodeArguments(args),
    );
    const warn = (reason: string): void => {
      if (!warned.has(methodCache)) methodCache.warn(`A call of ${name} is not cached, because ${reason}.`);
      warned.add(methodCache);
    };
    const compute = async (): Promise<{ result: unknown; body: Buffer }> => {
      const result = await method.apply(this, args);
      const cure = 'A hit could not give that back. Return plain objects, lists, Dates, Maps, Sets, URLs or bytes.';
      return { result, body: encodeOrRefuse(name, 'its result holds', cure, () => encodeValue(result)) };
    };

    let details: string;
    try {
      details = argumentDetails(args);
    } catch (error) {
      // Any other error is from a getter, which the method itself may never call.
      const problem = error instanceof UnsupportedValue ? error.message : `a getter that throws (${messageOf(error)})`;
      warn(`its arguments hold ${problem}. Pass plain values, such as an id`);
      return (await compute()).result;
    }
    // A function of `ctx` is for the cache's routes.
    const cacheTags = typeof cache.policy.tags === 'function' ? undefined : cache.policy.tags;
    const tags = compileTags(name, [cacheTags, options.tags])(...(args as never[]));
    if (tags.length > 0) details += JSON.stringify(tags);
    // An override that calls `super` has the same name and arguments as what it calls.
    const variant = `${fingerprint(type)} ${lineage(owner).length} ${methodCache.id} ${details}`;

    return readThrough.run<unknown>({
      key: `${name}(${text})`,
      longest: lifetime,
      lifetimeOf: () => lifetime,
      tags,
      mayStore: true,
      variant: () => variant,
      fromEntry: ({ body }) => decodeValue(body),
      compute: async () => (await compute()).result,
      async fill(store) {
        const used = new Set<string>();
        const { result, body } = await watchRequestContext((what) => used.add(what), compute);
        const isLossy = losesFields(result);
        if (used.size > 0) warn(`it uses ${[...used].join(' and ')}. Pass what it needs as an argument`);
        else if (isLossy) warn('its result has fields that a hit would lack, such as symbol keys');
        const isStorable = used.size === 0 && !isLossy && body.length <= (cache.policy.maxSize ?? DEFAULT_MAX_SIZE);
        const entry = { status: 200, headers: {}, body, storedAt: Date.now() };
        await store(isStorable ? { ...lifetime, variant, entry } : 'unstorable');
        return result;
      },
    });
  };
}

/**
 * Stores an async service method's results by its arguments, under the key `Class.method(arguments)`.
 *
 * @example
 * `@Cached({ ttl: 300 }) async rate(currency: string) {}`
 */
export function Cached(
  options: CachedOptions = {},
): <T extends (...args: never[]) => Promise<unknown>>(
  target: object,
  member: string,
  descriptor: TypedPropertyDescriptor<T>,
) => void {
  checkOptionNames('@Cached', options, ['ttl', 'cache', 'tags']);
  checkTags('@Cached', options.tags);
  checkPositive('@Cached', 'ttl', options.ttl);
  if (options.cache !== undefined && !(options.cache instanceof BaseCache)) {
    throw badOption('@Cached: cache must be a cache made with new.');
  }
  return (target, member, descriptor) => {
    cachedMethods.decorator('Cached', options)(target, member, descriptor);
    const method = descriptor.value as unknown as Method;
    descriptor.value = wrap(method, target.constructor as AbstractClass, member, options) as never;
    // Decorators below this one, such as NestJS's, record on the function itself.
    for (const key of Reflect.getOwnMetadataKeys(method))
      Reflect.defineMetadata(key, Reflect.getOwnMetadata(key, method), descriptor.value!);
  };
}
