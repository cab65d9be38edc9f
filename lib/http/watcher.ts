import type { QueryValues } from './query';

/** What no header's value can stand for. Each completes "the handler reads …". */
export type PersonalRead =
  | 'cookies'
  | 'all cookies'
  | 'all headers'
  | 'the body'
  | 'the socket'
  | 'ctx.request.ip'
  | 'ctx.request.id'
  | 'request.ip'
  | 'request.id'
  | 'ctx.raw'
  | 'ctx.state'
  | 'the caller';

/** Told when the app reads something of a request that may differ between callers. Only cached routes have one. */
export interface Watcher {
  /** False while no read can count, so that none needs to be reported. */
  readonly isWatching: boolean;
  /** While set, our own middleware puts here what it would add to `Vary`, so that a cache can tell it from the app's. */
  readonly builtInVary: string[] | undefined;
  /** Set where the route may remember that its guards accepted the request. */
  readonly acceptance:
    | {
        /** A guard has accepted credentials. They end at the `exp` of the claims, or of a token that is a JWT. */
        accept(claims: unknown, token?: string): void;
        /** What a guard has read ends at this `Date.now()` time. */
        endBy(time: number): void;
      }
    | undefined;
  readHeader(name: string, value: unknown): void;
  readCookie(name: string): void;
  /** Whether its cache ignores any query parameter. Only then do reads of the query count. */
  readonly ignoresQuery: boolean;
  /** Without a name, the whole URL or query. */
  readQuery(name?: string): void;
  /** The query for a model that declares these fields, or unknown ones. It lacks the other ignored parameters. */
  queryWithFields(query: QueryValues, names: readonly string[] | undefined): QueryValues;
  readPersonal(what: PersonalRead): void;
  setHeader(name: string): void;
  /** A request-scoped service that had already been built. */
  readService(service: object): void;
  /** Runs synchronous work whose reads do not count. */
  unwatched<T>(work: () => T): T;
}

function watched<T extends object>(values: T, readOne: (name: string) => void, readAll: () => void): T {
  const noting =
    <Result>(operation: (target: T, name: string | symbol) => Result) =>
    (target: T, name: string | symbol): Result => {
      if (typeof name === 'string') readOne(name);
      return operation(target, name);
    };
  return new Proxy(values, {
    get: noting((target, name) => Reflect.get(target, name)),
    has: noting(Reflect.has),
    getOwnPropertyDescriptor: noting(Reflect.getOwnPropertyDescriptor),
    // Without this, a write would first ask for the descriptor, and count as a read.
    set: (target, name, value) => Reflect.set(target, name, value),
    ownKeys(target) {
      readAll();
      return Reflect.ownKeys(target);
    },
  });
}

export function watchedHeaders<T extends object>(headers: T, watcher: Watcher): T {
  if (!watcher.isWatching) return headers;
  return watched(
    headers,
    (name) => watcher.readHeader(name, Reflect.get(headers, name)),
    () => watcher.readPersonal('all headers'),
  );
}

export function watchedCookies<T extends object>(cookies: T, watcher: Watcher): T {
  if (!watcher.isWatching) return cookies;
  return watched(
    cookies,
    (name) => watcher.readCookie(name),
    () => watcher.readPersonal('all cookies'),
  );
}

export function watchedQuery(query: QueryValues, watcher: Watcher): QueryValues {
  if (!watcher.ignoresQuery) return query;
  return watched(
    query,
    (name) => watcher.readQuery(name),
    () => watcher.readQuery(),
  );
}
