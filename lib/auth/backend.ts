import { type ExceptionDetail, NotAuthenticated } from '../errors';
import type { Context } from '../http/context';
import type { HttpResponse } from '../http/response';
import type { SecurityScheme } from '../http/security-scheme';
import type { RequestUser } from '../http/user';
import type { MaybePromise } from '../support';

/** What an `AuthenticationBackend` gives for credentials that it accepts. */
export interface Authenticated {
  /** Becomes `ctx.user`. */
  user: RequestUser;
  /** What `@Requires` asks for. `authenticated` need not be listed. */
  scopes?: readonly string[];
  /** What else the credentials said. It stands beside `scopes` in `ctx.auth`. */
  claims?: Readonly<Record<string, unknown>>;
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

/** A 401 must say how to authenticate (RFC 9110, 15.5.2), whoever made it. */
export function challengeWith({ status, headers }: HttpResponse, challenge: string): void {
  if (status === 401) headers['www-authenticate'] ??= challenge;
}
