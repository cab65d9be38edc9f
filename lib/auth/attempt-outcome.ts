// What the check of a sign-in attempt says of the password.
import { HttpException } from '../errors';
import { isRecord } from '../support';
import { BasicUser } from './basic-auth';
import { isActive, isGuest } from './verdict';

function hasId(user: object): boolean {
  // A BasicUser is known by its name, and a MongoDB document by `_id`.
  const { id, _id } = user as { id?: unknown; _id?: unknown };
  return user instanceof BasicUser || (id ?? _id ?? '') !== '';
}

/** `unclear` is an object that neither says no nor names a user. `{ user }` is what a backend gives. */
export function outcomeOf(result: unknown): 'right' | 'wrong' | 'unclear' {
  if (result === true) return 'right';
  const found = result as object;
  if (!isActive(found) || isGuest(found)) return 'wrong';
  if (hasId(found)) return 'right';
  if (!('user' in found)) return 'unclear';
  return isRecord(found.user) ? outcomeOf(found.user) : 'wrong';
}

/** Whether a check threw in order to refuse, and not because it failed. */
export function isRefusal(error: unknown): boolean {
  return error instanceof HttpException && error.status < 500;
}
