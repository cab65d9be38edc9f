import { misconfigured } from '../errors';
import type { Context } from '../http/context';
import { RequestSlot } from '../http/request-slot';

export const CSRF_FIELD = '_csrf';

const sources = new RequestSlot<() => string>();

/** How sessions, which views know nothing of, supply a request's tokens. */
export function provideCsrfTokens(ctx: Context, source: () => string): void {
  sources.set(ctx, source);
}

/**
 * A token that `Csrf` accepts from this caller. Templates have it as `csrfToken()` and `csrfField()`.
 *
 * @example
 * return { token: csrfToken(ctx) }; // for a script to send back as X-CSRF-Token
 */
export function csrfToken(ctx: Context): string {
  const source = sources.get(ctx);
  if (source) return source();
  const cure = 'Put new Sessions({ secret }) in the middleware of this route or of a level around it.';
  throw misconfigured('FW_NO_SESSION', `A CSRF token needs a session, and ${ctx.handler.path} has none.\n${cure}`);
}
