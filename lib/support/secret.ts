import { types } from 'node:util';

const MIN_LENGTH = 32;
/** Enough to catch `'x'.repeat(32)` and `Buffer.alloc(32)`, and few enough that random hex digits never fail. */
const MIN_VARIETY = 6;

export const WEAK_SECRET = `the secret is missing or weak.\nGive ${MIN_LENGTH} or more random characters, as from: openssl rand -base64 32`;

export function isStrongSecret(secret: unknown): boolean {
  if (typeof secret !== 'string' && !types.isUint8Array(secret)) return false;
  return secret.length >= MIN_LENGTH && new Set<unknown>(secret).size >= MIN_VARIETY;
}
