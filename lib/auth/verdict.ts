import { types } from 'node:util';
import type { Context } from '../http/context';
import { throwIfRefusal } from '../http/refusal';
import { asResponse } from '../http/render';
import { AnonymousUser, type AuthInfo } from '../http/user';
import { isPlain, isRecord, type MaybePromise } from '../support';

/** False or nothing refuses, and so does an object such as `{ active: false }`. Another object becomes `ctx.auth`. */
export type Verdict = MaybePromise<boolean | object | null | undefined>;

/** `active` is that of RFC 7662. */
const ACTIVE_FLAGS = ['active', 'isActive', 'is_active'];
/** How objects give a verdict. `verified` is none of them, since a user whose email is not may well be signed in. */
const FLAGS = [...ACTIVE_FLAGS, 'valid', 'isValid', 'ok', 'success', 'allowed', 'authorized', 'authenticated'];

/** A database says no with 0, and a store of strings with text. */
function isNo(flag: unknown): boolean {
  return flag === false || flag === 0 || flag === 'false' || flag === '0';
}

function hasNoAmongFlags(found: unknown): boolean {
  if (!isRecord(found)) return false;
  const isFlagNo = (name: string): boolean => {
    const flag = found[name];
    return flag === null ? ACTIVE_FLAGS.includes(name) : isNo(flag);
  };
  return Boolean(found.error) || FLAGS.some(isFlagNo);
}

/** Whether an object says no, of itself or of its `user`. */
export function saysNo(found: unknown): boolean {
  return isRecord(found) && (hasNoAmongFlags(found) || hasNoAmongFlags(found.user));
}

/** Some objects are no caller, however truthy: a response, an error, or a list of matches, which may be empty. */
export function couldBeCaller(found: unknown): found is object {
  if (!isRecord(found)) return false;
  // The usual claims or row, which spares the slower tests below.
  if (Object.getPrototypeOf(found) === Object.prototype && !(Symbol.toStringTag in found)) return true;
  throwIfRefusal(found);
  if (asResponse(found) || found instanceof Error || types.isNativeError(found)) return false;
  return !(found instanceof AnonymousUser || types.isBoxedPrimitive(found) || types.isSet(found));
}

/** Whether what the app's own check gave stands for a caller. A refusal that it returned is thrown. */
export function standsForCaller(found: unknown): found is object {
  return couldBeCaller(found) && !saysNo(found);
}

/** Whether a look-up found a user who may sign in. A database may say yes with 1. */
export function isActive<U extends { readonly isActive?: boolean }>(user: U | null | undefined): user is U {
  return standsForCaller(user) && [undefined, true, 1].includes(user.isActive);
}

/** A backend may give such a user as a guest, but where only a yes or a no is asked for, it is a no. */
export function isGuest(found: object): boolean {
  return isNo(Reflect.get(found, 'isAuthenticated'));
}

/** Records an accepted caller, and tells whether there is one. */
export function admit(ctx: Context, verdict: unknown, token: string, digest: string, plain: AuthInfo): boolean {
  const isYes = verdict === true || (standsForCaller(verdict) && !isGuest(verdict));
  if (!isYes) return false;
  if (verdict !== true) ctx.auth = verdict as AuthInfo;
  // A copy of an instance would lose its methods.
  else if (!ctx.auth || isPlain(ctx.auth)) ctx.auth = { ...ctx.auth, ...plain };
  ctx.exchange.credentials = (ctx.exchange.credentials ?? '') + digest;
  ctx.exchange.watcher?.acceptance?.accept(verdict, token);
  return true;
}
