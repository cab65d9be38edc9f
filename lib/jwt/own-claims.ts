import { isPlain, isRecord } from '../support';

// `scopes` is no claim of ours, but at `ctx.auth` the backend's scopes would hide it.
const RESERVED = ['ver', 'token_type', 'sub', 'stamp', 'iat', 'exp', 'nbf', 'iss', 'aud', 'jti', 'family', 'scopes'];

/** Checks what the app's `claims(user)` gave. */
export function checkOwnClaims(owner: string, claims: unknown): object {
  if (!isRecord(claims) || !isPlain(claims) || Object.hasOwn(claims, 'toJSON'))
    throw new TypeError(`${owner}: claims(user) must give a plain object, and cannot be async.`);
  const taken = RESERVED.find((name) => Object.hasOwn(claims, name));
  if (taken) throw new TypeError(`${owner}: claims(user) gave '${taken}', which is reserved. Use another name.`);
  return claims;
}
