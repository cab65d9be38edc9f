import { badOption } from '../errors';
import { checkOptionNames, checkWhole } from '../support';
import type { Connection } from './connection';
import type { Model } from './model';
import type { Passwords } from './passwords';
import type { TokenStamps, UserRecord, UserStoreWithTokens } from './store';
import { type Bound, parseToken, type Secret, TokenSigner } from './token-format';
import { idOf, newStamp, tokenStampsOf, type User } from './user';

/** How long the tokens of `users.tokens` stay valid, which is at most a year. */
export interface UserTokensOptions {
  /** In seconds. One hour by default. */
  passwordResetLifetime?: number;
  /** In seconds. One day by default. */
  emailVerificationLifetime?: number;
}

/**
 * Tokens for the links that an app mails. Each expires, serves one purpose, works once, and ends when the user's
 * password or email changes.
 */
export interface UserTokens<U extends User = User> {
  /** Makes a token for `resetPassword`, valid for one hour by default. */
  forPasswordReset(user: U): string;
  /**
   * Saves the password, which ends the user's sessions and tokens. Gives undefined if the token is not valid or the user
   * is inactive. A password that cannot be stored throws `RequestValidationError` (400), and the token stays valid.
   */
  resetPassword(token: string, password: string): Promise<U | undefined>;
  /** Makes a token for `verifyEmail`, valid for one day by default. */
  forEmailVerification(user: U): string;
  /** Gives the user, active or not, whose present `email` the token was made for. The user's sessions go on. */
  verifyEmail(token: string): Promise<U | undefined>;
}

/** The parts of a `Users` that its tokens work with. */
interface Parts<U extends User> {
  connection: Connection;
  model: Model<U>;
  passwords: Passwords;
}

type State = Pick<UserRecord, 'email' | 'securityStamp'> & TokenStamps;

interface Purpose {
  signer: TokenSigner;
  /** The stored values that a token depends on. Their order is part of the token's format. */
  boundTo(state: State): Bound;
}

const HOUR = 3600;
const DAY = 24 * HOUR;
const YEAR = 365 * DAY;

/** The email's stamp keeps a token from coming back when the email is changed back. */
function boundToAccount({ securityStamp, email, emailStamp }: State): Bound {
  return { securityStamp, email, emailStamp: emailStamp ?? null };
}

/** A stamp of its own, so that using the token ends neither a session nor a token for a reset. */
function boundToVerification(state: State): Bound {
  return { ...boundToAccount(state), verificationStamp: state.verificationStamp ?? null };
}

function unfitStore(problem: string): Error {
  return badOption(
    `Users.tokens: the store ${problem}, so a token could be used twice.\n` +
      'Implement UserStoreWithTokens: add updateForToken(), and keep emailStamp and verificationStamp with each user.',
  );
}

export class MailedTokens<U extends User> implements UserTokens<U> {
  readonly #parts: Parts<U>;
  readonly #reset: Purpose;
  readonly #verification: Purpose;

  constructor(parts: Parts<U>, secret: Secret | readonly Secret[], options: UserTokensOptions) {
    checkOptionNames('Users.tokens', options, ['passwordResetLifetime', 'emailVerificationLifetime']);
    if (!parts.connection.supportsTokens) throw unfitStore('has no updateForToken()');
    const { passwordResetLifetime = HOUR, emailVerificationLifetime = DAY } = options;
    checkWhole('Users.tokens', 'passwordResetLifetime', passwordResetLifetime, { max: YEAR });
    checkWhole('Users.tokens', 'emailVerificationLifetime', emailVerificationLifetime, { max: YEAR });
    this.#parts = parts;
    this.#reset = {
      signer: new TokenSigner(secret, 'password reset', passwordResetLifetime),
      boundTo: boundToAccount,
    };
    this.#verification = {
      signer: new TokenSigner(secret, 'email verification', emailVerificationLifetime),
      boundTo: boundToVerification,
    };
  }

  forPasswordReset(user: U): string {
    return this.#issue(this.#reset, user);
  }

  async resetPassword(token: string, password: string): Promise<U | undefined> {
    const record = await this.#ownerOf(this.#reset, token);
    if (!record?.isActive) return undefined;
    const passwordHash = await this.#parts.passwords.hash(password);
    const saved = await this.#spend(this.#reset, record, { passwordHash, securityStamp: newStamp() });
    return saved && this.#parts.model.toUser(saved);
  }

  forEmailVerification(user: U): string {
    return this.#issue(this.#verification, user);
  }

  async verifyEmail(token: string): Promise<U | undefined> {
    const record = await this.#ownerOf(this.#verification, token);
    if (!record) return undefined;
    const verificationStamp = newStamp();
    const saved = await this.#spend(this.#verification, record, { verificationStamp });
    if (!saved) return undefined;
    if (saved.verificationStamp !== verificationStamp) throw unfitStore('did not keep verificationStamp');
    return this.#parts.model.toUser(saved);
  }

  #issue({ signer, boundTo }: Purpose, user: U): string {
    const id = idOf(user);
    const state = { email: user.email, securityStamp: user.securityStamp, ...tokenStampsOf(user) };
    return signer.sign(id, boundTo(state));
  }

  /** The record of the user for whom this token is valid now. */
  async #ownerOf({ signer, boundTo }: Purpose, token: unknown): Promise<UserRecord | undefined> {
    const parsed = parseToken(token);
    if (!parsed) return undefined;
    const record = await this.#parts.connection.findOne({ id: parsed.userId });
    return record && signer.hasSigned(parsed, boundTo(record)) ? record : undefined;
  }

  /** The changes replace a stamp that the token is bound to, so of concurrent uses the database lets one through. */
  async #spend(
    { boundTo }: Purpose,
    record: UserRecord,
    changes: Partial<UserRecord> & TokenStamps,
  ): Promise<(UserRecord & TokenStamps) | undefined> {
    await this.#parts.connection.prepareTokens();
    return this.#parts.connection.use((store) =>
      (store as UserStoreWithTokens).updateForToken(record.id, changes, boundTo(record)),
    );
  }
}
