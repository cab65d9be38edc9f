import { types } from 'node:util';
import { HttpException } from '../errors';
import type { Context } from '../http/context';
import { asOwnResponse } from '../http/own-response';
import { asResponse } from '../http/render';
import { AnonymousUser, type AuthInfo } from '../http/user';
import { isPlain, isRecord, type MaybePromise } from '../support';

/** False or nothing refuses. True accepts, and so does an object, which becomes `ctx.auth`. */
export type Verdict = MaybePromise<boolean | object | null | undefined>;

/**
 * Whether what the app's own check gave stands for a caller. Some objects do not, however truthy: a response, an error,
 * or a list of matches, which may be empty. A refusal that the app returned, such as `forbidden()`, is thrown.
 */
export function standsForCaller(found: unknown): found is object {
  if (!isRecord(found)) return false;
  // The usual claims or row, which spares the slower tests below.
  if (Object.getPrototypeOf(found) === Object.prototype && !(Symbol.toStringTag in found)) return true;
  if (found instanceof HttpException) throw found;
  const response = asOwnResponse(found);
  if (response && response.status >= 300) throw new HttpException(undefined, { status: response.status, response });
  if (asResponse(found) || found instanceof Error || types.isNativeError(found)) return false;
  return !(found instanceof AnonymousUser || types.isBoxedPrimitive(found) || types.isSet(found));
}

/** Whether a look-up found a user who may sign in. A database may say yes with 1. */
export function isActive<U extends { readonly isActive?: boolean }>(user: U | null | undefined): user is U {
  return standsForCaller(user) && [undefined, true, 1].includes(user.isActive);
}

/** Records an accepted caller, and tells whether there is one. */
export function admit(ctx: Context, verdict: unknown, digest: string, plain: AuthInfo): boolean {
  if (verdict !== true && !standsForCaller(verdict)) return false;
  if (verdict !== true) ctx.auth = verdict as AuthInfo;
  // A copy of an instance would lose its methods.
  else if (!ctx.auth || isPlain(ctx.auth)) ctx.auth = { ...ctx.auth, ...plain };
  ctx.exchange.credentials = (ctx.exchange.credentials ?? '') + digest;
  return true;
}
