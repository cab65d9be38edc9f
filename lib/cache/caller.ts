import { types } from 'node:util';
import type { Context } from '../http/context';
import { ANONYMOUS } from '../http/user';

function faithful(_: string, value: unknown): unknown {
  if (typeof value === 'bigint') return `${value}n`;
  return typeof value === 'object' && (types.isMap(value) || types.isSet(value)) ? [...value] : value;
}

/** Text that differs between callers: empty for an anonymous one, and undefined if this one cannot be told apart. */
export function callerOf({ user, auth }: Context): string | undefined {
  if (user === ANONYMOUS && auth === undefined) return '';
  const id = user?.id;
  // A class that keeps all in private fields looks the same for everyone.
  if (id === undefined && typeof user === 'object' && Object.keys(user ?? {}).length === 0) return undefined;
  // More than the id where that can be had, since two tenants may both have a user 1.
  for (const identity of id === undefined ? [{ ...user }] : [{ ...user }, null]) {
    try {
      return JSON.stringify([id, identity, auth], faithful);
    } catch {
      // It has a circular reference.
    }
  }
  return undefined;
}
