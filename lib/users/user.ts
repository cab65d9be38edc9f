import { randomBytes } from 'node:crypto';
import type { RequestUser } from '../http/user';
import type { TokenStamps } from './store';
import { isText } from './text';

interface Secrets extends TokenStamps {
  passwordHash: string;
  securityStamp: string;
}

// Held beside the user, where no serialiser, logger or spread can come across them.
const secrets = new WeakMap<User, Secrets>();

export function setSecrets(user: User, { passwordHash, securityStamp, emailStamp, verificationStamp }: Secrets): void {
  secrets.set(user, { passwordHash, securityStamp, emailStamp, verificationStamp });
}

export function tokenStampsOf(user: User): TokenStamps {
  const held = secrets.get(user);
  return { emailStamp: held?.emailStamp, verificationStamp: held?.verificationStamp };
}

export function newStamp(): string {
  return randomBytes(16).toString('base64url');
}

export function idOf(user: User): string {
  if (user instanceof User && user.securityStamp !== '' && isText(user.id)) return user.id;
  throw new TypeError('This is not a user that Users gave: a copy, or an anonymous one. Load it with findById.');
}

/**
 * An account, as `Users` gives it. A subclass adds an app's own fields.
 *
 * @example
 * class Member extends User {
 *   bio: string | null = null;
 * }
 * const users = new Users({ store, model: Member });
 */
export class User implements RequestUser {
  readonly id: string = '';
  /** What the user signs in with. It is unique, whatever its letter case. */
  email = '';
  /** Empty if the user has none. */
  username = '';
  /** Empty by default. */
  firstName = '';
  /** Empty by default. */
  lastName = '';
  /** When `users.authenticate` last accepted the password; null before that. */
  lastLogin: Date | null = null;
  /** True by default. Saving false ends the user's sessions and tokens, and refuses sign-in. */
  isActive = true;
  /** False by default. It grants nothing by itself, and is for your own checks. */
  isStaff = false;
  /** False by default. It grants nothing by itself, and is for your own checks. */
  isSuperuser = false;

  /** The hash of the password. It is left out of JSON, logs and copies. */
  get password(): string {
    return secrets.get(this)?.passwordHash ?? '';
  }

  /** Changes when the password does, and on deactivation. A session or token that holds another one has ended. */
  get securityStamp(): string {
    return secrets.get(this)?.securityStamp ?? '';
  }

  /** Always true, which tells a user from an `AnonymousUser`. */
  get isAuthenticated(): boolean {
    return true;
  }

  /** The first and last name, or else the username. */
  get displayName(): string {
    return `${this.firstName} ${this.lastName}`.trim() || this.username;
  }
}

type NotData = 'id' | 'password' | 'securityStamp' | 'isAuthenticated' | 'displayName';

type Data<U extends User> = {
  -readonly [K in keyof U as K extends NotData ? never : U[K] extends (...args: never[]) => unknown ? never : K]?: U[K];
};

/** What `Users.update` takes. A member that is undefined is left as it is. */
export type UserChanges<U extends User = User> = Data<U> & {
  /** A new one, in plain text. Saving it ends the user's sessions and tokens. */
  password?: string;
};
/** What a user is created from, besides a password or its hash. */
export type UserValues<U extends User = User> = Data<U> & { email: string };
/** Values for `users.createUser`, with a username. */
export type NewUser<U extends User = User> = Data<U> & {
  /** No other user may have it, in any letter case. */
  email: string;
  /** No other user may have it, in any letter case. */
  username: string;
  /** In plain text. Only its hash is stored. */
  password: string;
};
/** Values for `users.importUser`, with a username. */
export type ImportedUser<U extends User = User> = Data<U> & {
  /** No other user may have it, in any letter case. */
  email: string;
  /** No other user may have it, in any letter case. */
  username: string;
  /** The other system's, which one of the hashers must recognize. */
  passwordHash: string;
};
