import type { Authenticated, AuthenticationBackend } from '../auth/backend';
import { isActive } from '../auth/verdict';
import { badOption } from '../errors';
import type { Context } from '../http/context';
import { type SecurityScheme, SESSION_SCHEME } from '../http/security-scheme';
import { ANONYMOUS, type RequestUser } from '../http/user';
import { keepsMethods, TRAITS, type Traits } from '../pipeline/traits';
import { after, checkOptionNames, type MaybePromise } from '../support';
import { cookieOf } from './sessions';

/** Someone who can be signed in. A `User` of `flintwork/users` is one. */
export interface SessionUser extends RequestUser {
  readonly id: string | number;
  /** When it changes, this user's sessions end. */
  readonly securityStamp?: string;
  /** While it is false, no session of this user's counts. */
  readonly isActive?: boolean;
}

type Find<U extends SessionUser> = (id: U['id']) => MaybePromise<U | undefined | null>;

/** How `SessionBackend` loads the signed-in user: give either `users` or `find`. */
export type SessionBackendOptions<U extends SessionUser> = {
  /** What `@Requires` may ask for, beside `authenticated`. */
  scopes?: (user: U) => MaybePromise<readonly string[]>;
} & (
  | {
      /** A `Users`, or anything else that finds a user by id. */
      users: { findById: Find<U> };
      find?: undefined;
    }
  | {
      /** Loads a user by id. If it gives nothing, the session ends. */
      find: Find<U>;
      users?: undefined;
    }
);

/**
 * Tells `Authentication` who `signIn` put in the session. It looks the user up on each request.
 *
 * @example
 * middleware: [new Sessions({ secret }), new Authentication({ backend: new SessionBackend({ users }) }), new Csrf()]
 */
export class SessionBackend<U extends SessionUser = SessionUser> implements AuthenticationBackend {
  /** A 401 must name a scheme (RFC 9110, 15.5.2), and cookies have no registered one. */
  readonly challenge = 'Cookie';
  readonly securityScheme: SecurityScheme = SESSION_SCHEME;
  readonly #find: Find<U>;
  readonly #scopes: SessionBackendOptions<U>['scopes'];

  constructor(options: SessionBackendOptions<U>) {
    checkOptionNames('SessionBackend', options, ['users', 'find', 'scopes']);
    const { users, find, scopes } = options;
    if (typeof (users?.findById ?? find) !== 'function' || (users !== undefined && find !== undefined))
      throw badOption('SessionBackend needs either users, or a function find(id).');
    if (scopes !== undefined && typeof scopes !== 'function')
      throw badOption('SessionBackend: scopes must be a function of (user).');
    this.#find = users ? (id) => users.findById(id) : find;
    this.#scopes = scopes;
  }

  /** @internal */
  get [TRAITS](): Traits {
    return keepsMethods(this, SessionBackend) ? { credentialsIn: 'session' } : {};
  }

  authenticate(ctx: Context): MaybePromise<Authenticated | undefined> {
    const cookie = cookieOf(ctx, 'SessionBackend');
    const known = cookie.read().user;
    if (!known) return undefined;
    return after(this.#find(known.id), (user) => {
      // Anonymous rather than an error, or the browser could not even reach the sign-in page.
      if (!isActive(user) || user.securityStamp !== known.stamp) {
        cookie.write({});
        return undefined;
      }
      return after(this.#scopes?.(user), (scopes) => ({ user, scopes }));
    });
  }
}

/**
 * Starts a fresh session for a user whose credentials have been checked. Earlier values and CSRF tokens end,
 * since someone else may have planted the session that they belong to.
 *
 * @example
 * signIn(ctx, await users.createUser({ email, username, password }));
 */
export function signIn(ctx: Context, user: SessionUser): void {
  if (typeof user?.id !== 'string' && typeof user?.id !== 'number')
    throw new TypeError('signIn needs a user whose id is a string or a number.');
  cookieOf(ctx, 'signIn').restart({ user: { id: user.id, stamp: user.securityStamp } });
  ctx.user = user;
  // The scopes were those of whoever was signed in before.
  ctx.auth = undefined;
}

/** Empties the session, and so has the browser drop its cookie. With a store, copies of the cookie end too. */
export function signOut(ctx: Context): void {
  cookieOf(ctx, 'signOut').write({});
  ctx.user = ANONYMOUS;
  ctx.auth = undefined;
}
