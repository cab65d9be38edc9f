import type { Context } from 'flintwork';
import type { User, UserTokens } from 'flintwork/users';

/** Sends and redeems the links that reset a password. */
export class ResetLinks {
  readonly #tokens: UserTokens;
  readonly #siteUrl: string;

  /** `siteUrl` is a setting, since a caller can put any site in a request's Host header. */
  constructor(tokens: UserTokens, siteUrl: string) {
    this.#tokens = tokens;
    this.#siteUrl = siteUrl;
  }

  /** A live site mails the link and keeps it out of the log, since whoever reads it can take the account. */
  send(ctx: Context, user: User): void {
    const path = ctx.pathFor('resetPasswordPage', { token: this.#tokens.forPasswordReset(user) });
    ctx.log.info({ to: user.email, link: new URL(path, this.#siteUrl).href }, 'Password reset link');
  }

  redeem(token: string, password: string): Promise<User | undefined> {
    return this.#tokens.resetPassword(token, password);
  }
}
