import { createHmac } from 'node:crypto';
import type * as Bcrypt from 'bcrypt';
import { checkOptionNames, checkWhole, loadPeer } from '../support';
import type { PasswordHasher } from './passwords';
import { isStorable } from './text';

/** How much work a `BcryptHasher` puts into each hash. */
export interface BcryptHasherOptions {
  /** From 4 to 31; each step doubles the work. 12 by default. */
  cost?: number;
}

const MARKER = '$fw-bcrypt-sha256-v1';
const FORMAT = /^(\$fw-bcrypt-sha256-v1)?\$2([aby])\$(0[4-9]|[12]\d|3[01])\$([./A-Za-z\d]{53})$/;
const SALT_LENGTH = '$2b$12$'.length + 22;
const MAX_BYTES = 72;

/** bcrypt reads 72 bytes, and repeats a shorter password with NUL between, so "a\0a" would pass for "a". */
function fitsBcrypt(password: string): boolean {
  return Buffer.byteLength(password) <= MAX_BYTES && isStorable(password);
}

/**
 * NFC, since keyboards differ in how they send an accent (RFC 8265, section 4.2). Keyed with the salt, so that a
 * SHA-256 leaked elsewhere cannot be tried against the hash. Base64, so that it holds no NUL.
 */
function preHash(password: string, salt: string): string {
  return createHmac('sha256', salt).update(password.normalize('NFC')).digest('base64');
}

/**
 * bcrypt, on Node's thread pool. A password that is long or not ASCII is hashed with HMAC-SHA256 first, and its hash
 * says so.
 *
 * @example
 * new Users({ store, hashers: [new BcryptHasher({ cost: 13 })] })
 */
export class BcryptHasher implements PasswordHasher {
  readonly #bcrypt = loadPeer<typeof Bcrypt>('bcrypt', 'BcryptHasher');
  readonly #cost: number;

  constructor(options: BcryptHasherOptions = {}) {
    checkOptionNames('BcryptHasher', options, ['cost']);
    const { cost = 12 } = options;
    checkWhole('BcryptHasher', 'cost', cost, { min: 4, max: 31 });
    this.#cost = cost;
  }

  recognizes(hash: string): boolean {
    return FORMAT.test(hash);
  }

  async hash(password: string): Promise<string> {
    const salt = this.#bcrypt.genSaltSync(this.#cost);
    if (fitsBcrypt(password) && /^\p{ASCII}*$/u.test(password)) return this.#bcrypt.hash(password, salt);
    return MARKER + (await this.#bcrypt.hash(preHash(password, salt), salt));
  }

  async verify(password: string, hash: string): Promise<boolean> {
    const [, marker, , cost, rest] = FORMAT.exec(hash) ?? [];
    if (!cost) return false;
    // Up to 72 bytes, the variants 2a, 2b and PHP's 2y are one algorithm.
    const plain = `$2b$${cost}$${rest}`;
    const matches = await this.#bcrypt.compare(
      marker ? preHash(password, plain.slice(0, SALT_LENGTH)) : password,
      plain,
    );
    if (matches && (marker ? password.isWellFormed() : fitsBcrypt(password))) return true;
    // An old, cheap hash would refuse sooner than no user at all. These runs add up to just the difference.
    for (let step = Number(cost); step < this.#cost; step++)
      await this.#bcrypt.hash('padding', this.#bcrypt.genSaltSync(step));
    return false;
  }

  needsUpgrade(hash: string): boolean {
    const [, , variant, cost] = FORMAT.exec(hash) ?? [];
    return variant !== 'b' || Number(cost) !== this.#cost;
  }
}
