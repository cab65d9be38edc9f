import { RedirectResponse } from '../responses/redirect';

/**
 * A 303 to `next` if that is a path on this site, and otherwise to `fallback`. For targets that a client chose.
 *
 * @example
 * return safeRedirect(next, ctx.pathFor('home'));
 */
export function safeRedirect(next: unknown, fallback = '/'): RedirectResponse {
  // Browsers read a backslash as a slash and skip tabs and line breaks, so `/\host` and `/<tab>/host` name other sites.
  const isLocal = typeof next === 'string' && /^\/(?!\/)[^\\\p{Cc}]*$/u.test(next);
  return new RedirectResponse(isLocal ? next : fallback, { status: 303 });
}
