import { types } from 'node:util';
import { badOption } from '../errors';

/** A secret of at least 32 random bytes. Of a list, the first signs and all verify. */
export type SigningKey = string | Uint8Array | readonly (string | Uint8Array)[];

// RFC 7518, section 3.2: a key at least as long as the hash.
const MIN_BYTES = 32;
// Catches a short word repeated to length. Of random keys of 32 hex digits, about one in thirty million has fewer.
const MIN_DISTINCT_BYTES = 8;

export function readKeys(owner: string, signingKey: SigningKey): Buffer[] {
  const refuse = (problem: string): Error =>
    badOption(`${owner}: signingKey ${problem}.\nMake one with: openssl rand -base64 ${MIN_BYTES}`);
  const given: unknown[] = Array.isArray(signingKey) ? signingKey : [signingKey];
  if (given.length === 0) throw refuse('is an empty list');
  return given.map((each) => {
    if (typeof each !== 'string' && !types.isUint8Array(each)) throw refuse('must be a string or bytes');
    const key = Buffer.from(each);
    if (key.length < MIN_BYTES) throw refuse(`is too weak: it must have at least ${MIN_BYTES} bytes`);
    if (new Set(key).size < MIN_DISTINCT_BYTES) throw refuse('is too weak: it repeats a few characters');
    // With a public key as the secret, anyone could sign.
    if (key.includes('-----BEGIN ')) throw refuse('is a PEM key, but tokens are signed with a shared secret (HS256)');
    return key;
  });
}
