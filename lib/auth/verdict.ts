import { isPlain, isRecord } from '../http/class';
import type { Context } from '../http/context';
import { misconfigured } from '../http/exceptions';
import type { MaybePromise } from '../http/maybe-async';
import type { AuthInfo } from '../http/user';

/** False or nothing refuses. True accepts, and so does an object, which becomes `ctx.auth`. */
export type Verdict = MaybePromise<boolean | object | null | undefined>;

export function checkFunction(owner: string, name: string, value: unknown): void {
  if (typeof value !== 'function') throw misconfigured('FW_BAD_OPTION', `${owner}: ${name} must be a function.`);
}

/** Records an accepted caller. Any other value, however truthy, refuses: an empty list of matches, say. */
export function admit(ctx: Context, verdict: unknown, digest: string, plain: AuthInfo): boolean {
  if (verdict !== true && !isRecord(verdict)) return false;
  if (verdict !== true) ctx.auth = verdict as AuthInfo;
  // A copy of an instance would lose its methods.
  else if (!ctx.auth || isPlain(ctx.auth)) ctx.auth = { ...ctx.auth, ...plain };
  ctx.exchange.credentials = (ctx.exchange.credentials ?? '') + digest;
  return true;
}
