// Version 1 of the token format. Tokens outlive a release, so a later one must go on reading these.
import { hash } from 'node:crypto';
import { createSigner, createVerifier } from 'fast-jwt';
import { LRUCache } from 'lru-cache';
import type { TokenUser } from './backends';
import { readKeys, type SigningKey } from './keys';

const ALGORITHM = 'HS256';
const VERSION = 1;
const MAX_TOKEN_LENGTH = 4096;
const MAX_REMEMBERED = 1000;

export type TokenType = 'access' | 'refresh';

export interface Claims {
  ver: typeof VERSION;
  token_type: TokenType;
  sub: string;
  stamp?: string;
  iat: number;
  exp: number;
}

/** Anyone can read a token, and a backend's stamp may be made of something secret. */
function stampOf({ securityStamp }: TokenUser): string | undefined {
  return securityStamp ? hash('sha256', securityStamp, 'base64url').slice(0, 22) : undefined;
}

export function hasCurrentStamp(claims: Claims, user: TokenUser): boolean {
  return claims.stamp === stampOf(user);
}

/** Signs and reads tokens. */
export class Tokens {
  readonly #sign: (claims: Claims) => string;
  readonly #verifiers: ((token: string) => Partial<Claims>)[];
  /** The claims of tokens whose signature was right. The key is a digest, so a look-up's time tells nothing of a token. */
  readonly #verified = new LRUCache<string, Partial<Claims>>({ max: MAX_REMEMBERED });

  constructor(owner: string, signingKey: SigningKey) {
    const keys = readKeys(owner, signingKey);
    this.#sign = createSigner({ key: keys[0]!, algorithm: ALGORITHM });
    this.#verifiers = keys.map((key) => createVerifier({ key, algorithms: [ALGORITHM], requiredClaims: ['exp'] }));
  }

  issue(type: TokenType, user: TokenUser, lifetime: number): string {
    const id: unknown = user?.id;
    if (!(typeof id === 'string' ? id !== '' : Number.isFinite(id)))
      throw new TypeError('A token needs a user whose id is a string or a number.');
    const iat = Math.floor(Date.now() / 1000);
    return this.#sign({
      ver: VERSION,
      token_type: type,
      sub: String(id),
      stamp: stampOf(user),
      iat,
      exp: iat + lifetime,
    });
  }

  /** Undefined for a token that is malformed, forged, expired or of the other type. */
  read(type: TokenType, token: string): Claims | undefined {
    if (token.length > MAX_TOKEN_LENGTH) return undefined;
    const claims = this.#claimsOf(token);
    const fits = claims?.ver === VERSION && claims.token_type === type && typeof claims.sub === 'string';
    return fits ? (claims as Claims) : undefined;
  }

  /** A client sends one token many times, and only the clock can change the verdict on it. */
  #claimsOf(token: string): Partial<Claims> | undefined {
    const digest = hash('sha256', token, 'base64');
    const known = this.#verified.get(digest);
    if (known && Date.now() < known.exp! * 1000) return known;
    const claims = this.#verify(token);
    // We issue no token with a time before which it is invalid, so the test above need not look for one.
    if (claims && !('nbf' in claims)) this.#verified.set(digest, claims);
    return claims;
  }

  #verify(token: string): Partial<Claims> | undefined {
    for (const verify of this.#verifiers) {
      try {
        return verify(token);
      } catch {
        // The next key may have signed it. Whatever was wrong, the client is told the same.
      }
    }
    return undefined;
  }
}
