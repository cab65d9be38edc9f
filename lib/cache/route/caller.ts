import { types } from 'node:util';
import type { Context } from '../../http/context';
import { ANONYMOUS } from '../../http/user';
import { hasSymbolKeys, hidesState } from '../hidden-state';

/** What can be seen of a value. It ignores `toJSON`, which may leave out just what tells callers apart. */
class Snapshot {
  isWhole = true;
  readonly value: unknown;
  readonly #seen = new Map<object, number>();

  constructor(subject: unknown) {
    this.value = this.#copy(subject, 0);
  }

  #copy(value: unknown, depth: number): unknown {
    if (typeof value === 'bigint') return `${value}n`;
    if (typeof value !== 'object' || value === null || types.isDate(value)) return value;
    if (this.#seen.has(value)) return { seen: this.#seen.get(value) };
    // An ORM's record may lead to its whole connection.
    if (depth > 8 || this.#seen.size > 500) {
      this.isWhole = false;
      return undefined;
    }
    this.#seen.set(value, this.#seen.size);
    const isList = Array.isArray(value) || types.isMap(value) || types.isSet(value);
    if (!isList && (hidesState(value) || hasSymbolKeys(value))) this.isWhole = false;
    return (isList ? [...value] : Object.entries(value).flat()).map((member) => this.#copy(member, depth + 1));
  }
}

/** Text that differs between callers: empty for an anonymous one, and undefined if this one cannot be told apart. */
export function callerOf({ user, auth, exchange: { credentials } }: Context): string | undefined {
  if (user === ANONYMOUS && auth === undefined && credentials === undefined) return '';
  // More than the id, since two tenants may both have a user 1.
  const ofUser = new Snapshot(user);
  const ofAuth = new Snapshot(auth);
  if (!ofUser.isWhole && user.id === undefined) return undefined;
  if (!ofAuth.isWhole && credentials === undefined) return undefined;
  return JSON.stringify([String(user?.id), user?.displayName, ofUser.value, ofAuth.value, credentials]);
}
