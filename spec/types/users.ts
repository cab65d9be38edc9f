import type { ImportedUser, NewUser, User, UserRecord, Users, UserStore } from 'flintwork/users';
import { OwnStore } from './own-user-store';

// What a program written against release 0.1.0 may do.
export const store: UserStore = new OwnStore();

export function usernames(user: User, record: UserRecord, values: NewUser, imported: ImportedUser): string[] {
  return [user.username, record.username, record.usernameKey, values.username, imported.username];
}

export async function create(users: Users, values: NewUser, imported: ImportedUser, username?: string): Promise<void> {
  await users.createUser(values);
  await users.importUser(imported);
  await users.createUser({ email: 'ada@example.org', password: 'a password' });
  await users.createSuperuser({ email: 'ada@example.org', username, password: 'a password' });
  // @ts-expect-error The email is still needed.
  await users.createUser({ password: 'a password' });
}
