import type { Context } from '../http/context';
import type { SessionCookie } from './session-cookie';
import { cookieOf } from './sessions';

/** What a session holds. Add typed members by declaration merging. */
export interface SessionData {
  [key: string]: unknown;
}

type Key = keyof SessionData & string;

/** One caller's values. They are kept as JSON, and `get` gives a copy, so only `set` saves a change. */
export interface Session {
  /** Gives a copy of the value, or undefined if there is none. */
  get<K extends Key>(key: K): SessionData[K] | undefined;
  /** Saves the value as JSON, so a `Date` comes back as a string. */
  set<K extends Key>(key: K, value: SessionData[K]): void;
  /** Removes one value. A key that is not there changes nothing. */
  delete(key: Key): void;
  /** Gets a value and deletes it, as for a message that is shown once. */
  take<K extends Key>(key: K): SessionData[K] | undefined;
  /** Deletes every value. The caller stays signed in. */
  clear(): void;
}

function throughJson<T>(value: T): T {
  return (JSON.parse(JSON.stringify({ value })) as { value: T }).value;
}

/** Copies what JSON.parse made, in a fraction of the time that another pass through JSON would take. */
function copyOf<T>(value: T): T {
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) {
    // With `map`, the stack would run out at a depth that JSON.stringify accepts.
    const items: unknown[] = [];
    for (let index = 0; index < value.length; index++) items.push(copyOf(value[index]));
    return items as T;
  }
  // A spread defines `__proto__` as an ordinary key, so the assignment below cannot set a prototype.
  const copy = { ...value };
  for (const key of Object.keys(copy) as (keyof T)[]) {
    if (typeof copy[key] === 'object') copy[key] = copyOf(copy[key]);
  }
  return copy;
}

class CookieSession implements Session {
  readonly #cookie: SessionCookie;

  constructor(cookie: SessionCookie) {
    this.#cookie = cookie;
  }

  get<K extends Key>(key: K): SessionData[K] | undefined {
    const { data = {} } = this.#cookie.read();
    return Object.hasOwn(data, key) ? copyOf(data[key] as SessionData[K]) : undefined;
  }

  set<K extends Key>(key: K, value: SessionData[K]): void {
    this.#replace(throughJson({ ...this.#cookie.read().data, [key]: value }));
  }

  delete(key: Key): void {
    this.take(key);
  }

  take<K extends Key>(key: K): SessionData[K] | undefined {
    const value = this.get(key);
    if (value !== undefined) this.set<string>(key, undefined);
    return value;
  }

  clear(): void {
    this.#replace({});
  }

  #replace(data: Record<string, unknown>): void {
    this.#cookie.write({ ...this.#cookie.read(), data: Object.keys(data).length > 0 ? data : undefined });
  }
}

/**
 * The session of a request that has passed `Sessions`.
 *
 * @example
 * sessionOf(ctx).set('notice', 'Saved.');
 */
export function sessionOf(ctx: Context): Session {
  return new CookieSession(cookieOf(ctx, 'sessionOf'));
}
