import { misconfigured } from '../errors';

/** The connections of requests whose host did not say who is calling. */
export const addresslessSockets = new WeakSet<object>();

/** Without it, a rate limit would count all callers as one, and a list of banned addresses would let all in. */
export function noAddress(): Error {
  const cure = 'Call app.fetch(request, { ip }), or set trustProxy: true if the host overwrites X-Forwarded-For.';
  return misconfigured('FW_NO_ADDRESS', `The caller's address is needed, but the request came without one. ${cure}`);
}
