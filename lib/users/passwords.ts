import { badOption } from '../errors';
import { invalid } from './errors';
import { checkText, isText } from './text';

/** One way to hash passwords. Its hashes must say by themselves what made them. */
export interface PasswordHasher {
  /** Whether this hash is in this hasher's format. */
  recognizes(hash: string): boolean;
  /** Gives the text to store, with its salt and parameters. `recognizes` must accept it. */
  hash(password: string): Promise<string>;
  /** Whether the password is the one that this hash was made from. */
  verify(password: string, hash: string): Promise<boolean>;
  /** Whether a hash that it recognizes has other parameters than it would use now. */
  needsUpgrade?(hash: string): boolean;
}

const MAX_PASSWORD_LENGTH = 4096;
const METHODS = ['recognizes', 'hash', 'verify'] as const;

/** A list of hashers at work: the first writes, and all verify. */
export class Passwords {
  readonly #hashers: readonly PasswordHasher[];
  readonly #writer: PasswordHasher;

  constructor(hashers: readonly PasswordHasher[]) {
    const isHasher = (each: PasswordHasher): boolean => METHODS.every((name) => typeof each?.[name] === 'function');
    if (!Array.isArray(hashers) || hashers.length === 0 || !hashers.every(isHasher)) {
      throw badOption(
        'Users: hashers must list at least one object with recognizes(), hash() and verify(), such as new BcryptHasher().',
      );
    }
    this.#hashers = [...hashers];
    this.#writer = hashers[0]!;
  }

  async hash(password: unknown): Promise<string> {
    if (password === '') throw invalid(['password'], 'isNotEmpty', 'must not be empty');
    const hash = await this.#writer.hash(checkText('password', password, MAX_PASSWORD_LENGTH));
    if (isText(hash, Infinity) && this.#writer.recognizes(hash)) return hash;
    // Stored, it would lock the user out.
    throw badOption('Users: the first of hashers does not recognize the hash that it made.');
  }

  checkImported(hash: unknown): string {
    if (isText(hash, Infinity) && this.#readerOf(hash)) return hash;
    throw invalid(['passwordHash'], 'isHash', 'must be in the format of one of the hashers');
  }

  /**
   * Without a hash, nothing matches. Every refusal costs one run of each hasher, so that its time tells neither
   * whether there was a hash nor which hasher made it.
   */
  async verify(password: unknown, hash: string | undefined): Promise<boolean> {
    if (password === '' || !isText(password, MAX_PASSWORD_LENGTH)) return false;
    const reader = hash === undefined ? undefined : this.#readerOf(hash);
    if ((await reader?.verify(password, hash!)) === true) return true;
    for (const hasher of this.#hashers) if (hasher !== reader) await hasher.hash(password);
    return false;
  }

  /** For a password that has matched `hash`: the hash to store in its place, if it is out of date. */
  async upgrade(password: string, hash: string): Promise<string | undefined> {
    const isCurrent = this.#writer.recognizes(hash) && !this.#writer.needsUpgrade?.(hash);
    return isCurrent ? undefined : this.hash(password);
  }

  #readerOf(hash: string): PasswordHasher | undefined {
    return this.#hashers.find((hasher) => hasher.recognizes(hash));
  }
}
