import { createPublicKey, type JsonWebKey } from 'node:crypto';
import { createVerifier } from 'fast-jwt';
import type { Logger, MaybePromise } from '../../support';
import { fitsAlgorithm, type JwtAlgorithm, readKeys, type SigningKey } from '../keys';

/** A token is used at once, so an issuer whose clock is ahead would have its `nbf` refused. */
const CLOCK_MARGIN_MS = 30_000;

export interface VerifyingKey {
  /** Its `kid`. A key without one is tried on every token. */
  readonly id: string | undefined;
  accepts(token: string): boolean;
}

export type KeyList = readonly VerifyingKey[];

export interface KeySource {
  /** The same list, for as long as the keys have not been read again. */
  current(log: Logger): MaybePromise<KeyList>;
  /** For a token whose key is not among the current ones. Gives a list that `hasKey` approves, if there is one. */
  search?(hasKey: (keys: KeyList) => boolean, log: Logger): Promise<KeyList | undefined>;
}

function verifyingKey(id: string | undefined, key: Buffer | string, algorithms: JwtAlgorithm[]): VerifyingKey {
  const verify = createVerifier({ key, algorithms, clockTolerance: CLOCK_MARGIN_MS });
  const accepts = (token: string): boolean => {
    try {
      verify(token);
      return true;
    } catch {
      return false;
    }
  };
  return { id, accepts };
}

export function fixedKeys(owner: string, key: SigningKey, algorithms: readonly JwtAlgorithm[]): KeySource {
  const keys = algorithms.flatMap((algorithm) =>
    readKeys(owner, key, algorithm, 'key').verifying.map((each) => verifyingKey(undefined, each, [algorithm])),
  );
  return { current: () => keys };
}

/** Undefined for a key that is not for signatures with these algorithms. RFC 7517, section 5, says to pass over it. */
export function publishedKey(jwk: JsonWebKey, allowed: readonly JwtAlgorithm[]): VerifyingKey | undefined {
  const { kid, alg, use = 'sig', key_ops: operations = ['verify'] } = jwk;
  if (use !== 'sig' || !Array.isArray(operations) || !operations.includes('verify')) return undefined;
  try {
    const key = createPublicKey({ key: jwk, format: 'jwk' });
    const algorithms = allowed.filter((each) => (alg ?? each) === each && fitsAlgorithm(key, each));
    if (algorithms.length === 0) return undefined;
    const id = typeof kid === 'string' ? kid : undefined;
    return verifyingKey(id, key.export({ type: 'spki', format: 'pem' }), algorithms);
  } catch {
    return undefined;
  }
}
