import { createPrivateKey, createPublicKey, type KeyObject } from 'node:crypto';
import { types } from 'node:util';
import { badOption } from '../errors';

/** A random secret, or a PEM key for the algorithms that use a pair. Of a list, the first signs and all verify. */
export type SigningKey = string | Uint8Array | readonly (string | Uint8Array)[];

/** How tokens are signed. The `HS` ones take a shared secret, and the others a key pair. */
export type JwtAlgorithm = `${'HS' | 'RS' | 'PS' | 'ES'}${256 | 384 | 512}` | 'EdDSA';

export interface Keys {
  /** Missing if the first key is a public one. */
  signing: Buffer | string | undefined;
  verifying: (Buffer | string)[];
}

/** The kind of key that an algorithm needs. */
interface PairKind {
  description: string;
  /** The options of `openssl genpkey` that make one. */
  genpkeyOptions: string;
  fits(key: KeyObject): boolean;
}

// RFC 7518, section 3.2: a key at least as long as the hash.
const SECRET_BYTES: Record<string, number> = { HS256: 32, HS384: 48, HS512: 64 };
// Catches a short word repeated to length. Of random keys of 32 hex digits, about one in thirty million has fewer.
const MIN_DISTINCT_BYTES = 8;

// RFC 7518, section 3.3.
const RSA: PairKind = {
  description: 'an RSA key of at least 2048 bits',
  genpkeyOptions: '-algorithm RSA -pkeyopt rsa_keygen_bits:2048',
  fits: (key) => key.asymmetricKeyType === 'rsa' && key.asymmetricKeyDetails!.modulusLength! >= 2048,
};

function onCurve(name: string, opensslName: string): PairKind {
  return {
    description: `an EC key on the curve ${name}`,
    genpkeyOptions: `-algorithm EC -pkeyopt ec_paramgen_curve:${name}`,
    fits: (key) => key.asymmetricKeyDetails?.namedCurve === opensslName,
  };
}

const PAIRS: Record<string, PairKind> = {
  RS256: RSA,
  RS384: RSA,
  RS512: RSA,
  PS256: RSA,
  PS384: RSA,
  PS512: RSA,
  ES256: onCurve('P-256', 'prime256v1'),
  ES384: onCurve('P-384', 'secp384r1'),
  ES512: onCurve('P-521', 'secp521r1'),
  EdDSA: {
    description: 'an Ed25519 key',
    genpkeyOptions: '-algorithm ed25519',
    fits: (key) => key.asymmetricKeyType === 'ed25519',
  },
};

const ALGORITHMS = [...Object.keys(SECRET_BYTES), ...Object.keys(PAIRS)];

export const PAIR_ALGORITHMS = Object.keys(PAIRS) as readonly JwtAlgorithm[];

export function fitsAlgorithm(publicKey: KeyObject, algorithm: JwtAlgorithm): boolean {
  return PAIRS[algorithm]?.fits(publicKey) ?? false;
}

function problemWithSecret(key: Buffer, algorithm: JwtAlgorithm): string | undefined {
  if (key.length < SECRET_BYTES[algorithm]!)
    return `is too weak: it must have at least ${SECRET_BYTES[algorithm]} bytes`;
  if (new Set(key).size < MIN_DISTINCT_BYTES) return 'is too weak: it repeats a few characters';
  // With a public key as the secret, anyone could sign.
  if (key.includes('-----BEGIN '))
    return `is a PEM key, but ${algorithm} signs with a shared secret. For a key pair, set algorithm`;
  return undefined;
}

function parsed(parse: (pem: Buffer) => KeyObject, pem: Buffer): KeyObject | undefined {
  // OpenSSL could ask for the passphrase on the terminal.
  if (pem.includes('ENCRYPTED')) return undefined;
  try {
    return parse(pem);
  } catch {
    return undefined;
  }
}

export function readKeys(owner: string, signingKey: SigningKey, algorithm: JwtAlgorithm, option = 'signingKey'): Keys {
  if (!ALGORITHMS.includes(algorithm))
    throw badOption(`${owner}: algorithm is ${String(algorithm)}. Use one of: ${ALGORITHMS.join(', ')}.`);
  const pair = PAIRS[algorithm];
  const command = pair ? `genpkey ${pair.genpkeyOptions}` : `rand -base64 ${SECRET_BYTES[algorithm]}`;
  const refuse = (problem: string): Error =>
    badOption(`${owner}: ${option} ${problem}.\nMake one with: openssl ${command}`);

  const given: unknown[] = Array.isArray(signingKey) ? signingKey : [signingKey];
  if (given.length === 0) throw refuse('is an empty list');
  const keys = given.map((each) => {
    if (typeof each !== 'string' && !types.isUint8Array(each)) throw refuse('must be a string or bytes');
    return Buffer.from(each);
  });

  if (!pair) {
    const problem = keys.map((key) => problemWithSecret(key, algorithm)).find(Boolean);
    if (problem) throw refuse(problem);
    return { signing: keys[0], verifying: keys };
  }
  const verifying = keys.map((pem) => {
    const key = parsed(createPublicKey, pem);
    if (!key)
      throw refuse(`must be a PEM key in UTF-8, with its line breaks and without a passphrase, for ${algorithm}`);
    if (!pair.fits(key)) throw refuse(`must be ${pair.description} for ${algorithm}`);
    return key.export({ type: 'spki', format: 'pem' });
  });
  return { signing: parsed(createPrivateKey, keys[0]!)?.export({ type: 'pkcs8', format: 'pem' }), verifying };
}
