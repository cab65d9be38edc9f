import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Type } from 'class-transformer';
import { BcryptHasher, type PasswordHasher, SqliteUserStore, User, Users, type UsersOptions } from 'flintwork/users';

export const PASSWORD = 'correct horse battery';
export const SECRET = 'a secret for the specs, of 32 characters or more';
/** The databases that release 0.1.0 wrote. */
export const RELEASE = join(__dirname, 'fixtures/release-0.1.0');

export class Address {
  city = '';
  since?: Date;

  get label() {
    return `in ${this.city}`;
  }
}

export class Member extends User {
  bio: string | null = null;
  team?: string;
  badge?: string | number | Date | null;
  extra?: unknown;
  @Type(() => Address) address?: Address;
}

const opened: { close(): Promise<void> }[] = [];
const folders: string[] = [];

afterEach(async () => {
  for (const users of opened.splice(0)) await users.close();
  for (const folder of folders.splice(0)) rmSync(folder, { recursive: true, force: true });
});

/** The path of a file that does not exist yet, and is removed after the test. */
export function temporaryFile(): string {
  folders.push(mkdtempSync(join(tmpdir(), 'flintwork-users-')));
  return join(folders.at(-1), 'data', 'users.db');
}

/** With cheap hashes, in memory unless told otherwise, and closed after the test. */
export function makeUsers(options: Partial<UsersOptions<Member>> = {}) {
  const defaults = { store: new SqliteUserStore(':memory:'), hashers: [new BcryptHasher({ cost: 4 })], model: Member };
  const users = new Users({ ...defaults, ...options });
  opened.push(users);
  return users;
}

export function person(name: string) {
  return { email: `${name}@example.org`, username: name, password: PASSWORD };
}

/** A hasher that hides nothing, and notes each run in `runs`. */
export function toyHasher(name: string, runs: string[] = []): PasswordHasher {
  return {
    recognizes: (hash) => hash.startsWith(`${name}:`),
    hash: async (password) => (runs.push(name), `${name}:${password}`),
    verify: async (password, hash) => (runs.push(name), hash === `${name}:${password}`),
  };
}

export function failureOf(promise: Promise<unknown>) {
  return promise.then(
    () => Promise.reject(new Error('It did not fail.')),
    (error) => error,
  );
}
