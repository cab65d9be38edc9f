// Version 1 of a mailed token: "v1", the user's id in base64url, the Unix time of its end, and a signature, with dots
// between them. The signature also covers what the token depends on, so a change to any of that ends it.
import { createHmac, hkdfSync, timingSafeEqual } from 'node:crypto';
import { badOption } from '../errors';
import { isStrongSecret, WEAK_SECRET } from '../support';
import { isText } from './text';

export type Secret = string | Uint8Array;

/** What a token is signed over, and does not show. */
export type Bound = Readonly<Record<string, string | null>>;

export interface ParsedToken {
  userId: string;
  signed: string;
  signature: string;
}

const FORMAT = /^(v1\.([\w-]{1,1024})\.(\d{1,15}))\.([\w-]{43})$/;

/** Gives nothing for a token that is malformed, of another version, or expired. It does not check the signature. */
export function parseToken(token: unknown): ParsedToken | undefined {
  const match = typeof token === 'string' ? FORMAT.exec(token) : null;
  if (!match) return undefined;
  const [, signed, id, expires, signature] = match;
  const userId = Buffer.from(id!, 'base64url').toString();
  if (!isText(userId) || Date.now() >= Number(expires) * 1000) return undefined;
  return { userId, signed: signed!, signature: signature! };
}

function signatureOf(key: Buffer, signed: string, bound: Bound): string {
  return createHmac('sha256', key)
    .update(JSON.stringify([signed, ...Object.values(bound)]))
    .digest('base64url');
}

/** Signs and checks the tokens of one purpose. The first secret signs, and all are accepted. */
export class TokenSigner {
  readonly #keys: readonly Buffer[];
  readonly #lifetime: number;

  constructor(secret: Secret | readonly Secret[], purpose: string, lifetime: number) {
    const secrets = (Array.isArray(secret) ? secret : [secret]) as Secret[];
    if (secrets.length === 0 || !secrets.every(isStrongSecret)) throw badOption(`Users.tokens: ${WEAK_SECRET}`);
    // A key for this purpose alone, so that the secret may also serve the other purpose, sessions and JWT.
    this.#keys = secrets.map((each) => Buffer.from(hkdfSync('sha256', each, purpose, 'flintwork user token', 32)));
    this.#lifetime = lifetime;
  }

  sign(userId: string, bound: Bound): string {
    const expires = Math.ceil(Date.now() / 1000) + this.#lifetime;
    const signed = `v1.${Buffer.from(userId).toString('base64url')}.${expires}`;
    return `${signed}.${signatureOf(this.#keys[0]!, signed, bound)}`;
  }

  hasSigned({ signed, signature }: ParsedToken, bound: Bound): boolean {
    const given = Buffer.from(signature);
    return this.#keys.some((key) => timingSafeEqual(given, Buffer.from(signatureOf(key, signed, bound))));
  }
}
