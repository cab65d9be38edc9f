// Version 1 of the token format. Tokens outlive a release, so a later one must go on reading these.
import { hash } from 'node:crypto';
import { createSigner, createVerifier } from 'fast-jwt';
import { LRUCache } from 'lru-cache';
import { badOption } from '../errors';
import type { Context } from '../http/context';
import type { TokenUser } from './backends';
import { readKeys, type SigningKey } from './keys';
import { Parties } from './parties';
import type { TokenOptions } from './token-options';

const VERSION = 1;
const MAX_TOKEN_LENGTH = 4096;
export const MAX_REMEMBERED = 1000;

export type TokenType = 'access' | 'refresh';

export interface Claims {
  ver: typeof VERSION;
  token_type: TokenType;
  sub: string;
  stamp?: string;
  iat: number;
  exp: number;
  jti?: string;
  family?: string;
  [claim: string]: unknown;
}

/** Anyone can read a token, and a backend's stamp may be made of something secret. */
function stampOf({ securityStamp }: TokenUser): string | undefined {
  return securityStamp ? hash('sha256', securityStamp, 'base64url').slice(0, 22) : undefined;
}

export function hasCurrentStamp(claims: Claims, user: TokenUser): boolean {
  return claims.stamp === stampOf(user);
}

/** Every request with one token gets the same claims, so none may change them for the next. */
export function freezeDeeply(value: unknown): void {
  if (typeof value === 'object' && value !== null) Object.values(Object.freeze(value)).forEach(freezeDeeply);
}

/** Signs and reads tokens. */
export class Tokens {
  readonly #owner: string;
  readonly #parties: Parties;
  readonly #sign: ((claims: Claims) => string) | undefined;
  readonly #verifiers: ((token: string) => Partial<Claims>)[];
  /** The claims of tokens whose signature was right. The key is a digest, so a look-up's time tells nothing of a token. */
  readonly #verified = new LRUCache<string, Partial<Claims>>({ max: MAX_REMEMBERED });
  #hasWarned = false;

  constructor(owner: string, signingKey: SigningKey, options: TokenOptions = {}) {
    const { algorithm = 'HS256' } = options;
    const { signing, verifying } = readKeys(owner, signingKey, algorithm);
    this.#owner = owner;
    this.#parties = new Parties(owner, options);
    this.#sign = signing === undefined ? undefined : createSigner({ key: signing, algorithm });
    this.#verifiers = verifying.map((key) => createVerifier({ key, algorithms: [algorithm], requiredClaims: ['exp'] }));
  }

  checkCanSign(): void {
    if (this.#sign) return;
    throw badOption(
      `${this.#owner}: signingKey is a public key, which cannot sign. Give the private one, first in a list.`,
    );
  }

  /** `more` holds further claims, and may set `exp`. */
  issue(type: TokenType, user: TokenUser, lifetime: number, more?: object): string {
    this.checkCanSign();
    const id: unknown = user?.id;
    if (!(typeof id === 'string' ? id !== '' : Number.isFinite(id)))
      throw new TypeError('A token needs a user whose id is a string or a number.');
    const iat = Math.floor(Date.now() / 1000);
    const token = this.#sign!({
      ver: VERSION,
      token_type: type,
      sub: String(id),
      stamp: stampOf(user),
      iat,
      exp: iat + lifetime,
      ...this.#parties.claims,
      ...more,
    });
    if (token.length <= MAX_TOKEN_LENGTH) return token;
    throw new RangeError(
      `A token has ${token.length} characters, and none over ${MAX_TOKEN_LENGTH} is accepted. Give it fewer claims.`,
    );
  }

  /** Undefined for a token that is malformed, forged, expired, of the other type, or of another issuer or audience. */
  read(type: TokenType, token: string, ctx?: Pick<Context, 'log'>): Claims | undefined {
    if (token.length > MAX_TOKEN_LENGTH) return undefined;
    const claims = this.#claimsOf(token);
    const fits = claims?.ver === VERSION && claims.token_type === type && typeof claims.sub === 'string';
    if (!fits || !this.#parties.accept(claims as object)) return undefined;
    if (ctx && claims.aud !== undefined && this.#parties.claims.aud === undefined) this.#warnOfAudience(ctx);
    return claims as Claims;
  }

  #warnOfAudience(ctx: Pick<Context, 'log'>): void {
    if (this.#hasWarned) return;
    this.#hasWarned = true;
    const problem = `${this.#owner} has no audience, so it accepted a token whose aud may name another service.`;
    ctx.log.warn(`${problem} Set its audience option.`);
  }

  /** A client sends one token many times, and only its signature is spared a second check. */
  #claimsOf(token: string): Partial<Claims> | undefined {
    const digest = hash('sha256', token, 'base64');
    const known = this.#verified.get(digest);
    if (known && Date.now() < known.exp! * 1000) return known;
    const claims = this.#verify(token);
    freezeDeeply(claims);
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
