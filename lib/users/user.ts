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
  email = '';
  /** Empty if the user has none. */
  username = '';
  firstName = '';
  lastName = '';
  lastLogin: Date | null = null;
  isActive = true;
  isStaff = false;
  isSuperuser = false;

  /** The hash of the password. It is left out of JSON, logs and copies. */
  get password(): string {
    return secrets.get(this)?.passwordHash ?? '';
  }

  /** Changes when the password does, and on deactivation. A session or token that holds another one has ended. */
  get securityStamp(): string {
    return secrets.get(this)?.securityStamp ?? '';
  }

  get isAuthenticated(): boolean {
    return true;
  }

  get displayName(): string {
    return `${this.firstName} ${this.lastName}`.trim() || this.username;
  }
}

type NotData = 'id' | 'password' | 'securityStamp' | 'isAuthenticated' | 'displayName';

type Data<U extends User> = {
  -readonly [K in keyof U as K extends NotData ? never : U[K] extends (...args: never[]) => unknown ? never : K]?: U[K];
};

/** What `Users.update` takes. A member that is undefined is left as it is. */
export type UserChanges<U extends User = User> = Data<U> & { password?: string };
/** What a user is created from, besides a password or its hash. */
export type UserValues<U extends User = User> = Data<U> & { email: string };
export type NewUser<U extends User = User> = Data<U> & { email: string; username: string; password: string };
export type ImportedUser<U extends User = User> = Data<U> & { email: string; username: string; passwordHash: string };
