import type { Context } from '../http/context';
import type { MaybePromise } from '../support';

/** What tokens need to know of a user. A `User` has all of it. */
export interface TokenUser {
  /** A token holds it as `sub`, and `findById` gets it back as a string. */
  readonly id: string | number;
  /** False refuses the user. */
  readonly isActive?: boolean;
  /** A change to it ends the tokens that were issued before. Tokens hold only a digest of it. */
  readonly securityStamp?: string;
}

/** Checks what is sent to `signin`. `Users` is one. It is a class so that it can be a provider's token. */
export abstract class SignInBackend {
  /** Gives nothing to refuse. */
  abstract authenticate(email: string, password: string, ctx: Context): MaybePromise<TokenUser | null | undefined>;
}

/** Finds the user of a refresh token whose signature is good. `Users` is one. */
export abstract class RefreshBackend {
  /** Gives nothing to refuse. */
  abstract findById(id: string, ctx: Context): MaybePromise<TokenUser | null | undefined>;
}
