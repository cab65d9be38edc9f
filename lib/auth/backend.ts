import type { Context } from '../http/context';
import { type ExceptionDetail, NotAuthenticated } from '../http/exceptions';
import type { MaybePromise } from '../http/maybe-async';
import type { SecurityScheme } from '../http/security-scheme';
import type { RequestUser } from '../http/user';

export interface Authenticated {
  user: RequestUser;
  /** What `@Requires` asks for. `authenticated` need not be listed. */
  scopes?: readonly string[];
}

/** Finds out who is calling, for `Authentication`. */
export interface AuthenticationBackend {
  /** Gives nothing for a request without credentials, and throws `AuthenticationError` for wrong ones. */
  authenticate(ctx: Context): MaybePromise<Authenticated | undefined | void>;
  /** The `WWW-Authenticate` value of a 401; `Bearer` by default. */
  readonly challenge?: string;
  /** Describes the credentials in OpenAPI. */
  readonly securityScheme?: SecurityScheme;
}

/** Credentials were sent, and are wrong. */
export class AuthenticationError extends NotAuthenticated {
  static override detail: ExceptionDetail | undefined = 'The credentials are not valid.';
}
