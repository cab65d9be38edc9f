// What all three stores do alike as they open.
import { misconfigured } from '../../errors';
import { DuplicateUser } from '../errors';
import type { StoredIndex } from '../store';

/** The indexes that every store's first migration creates. */
export const BUILT_IN_INDEXES: readonly StoredIndex[] = [
  { name: 'flintwork_users_email', paths: ['emailKey'], unique: true, field: 'email' },
  { name: 'flintwork_users_username', paths: ['usernameKey'], unique: true, field: 'username' },
];

/**
 * What has a version of its own in `flintwork_schema`. The tokens' columns do, so that an app without tokens never gets
 * them, and so that a release that does not know them still starts.
 */
export type SchemaName = 'users' | 'user_tokens';

/** `migrations[n]` leads from version n to n + 1, and 0 is an empty database. Gives those still to run. */
export function pendingMigrations<Step>(
  owner: string,
  name: SchemaName,
  found: unknown,
  migrations: readonly Step[],
): Step[] {
  if (typeof found === 'number' && Number.isInteger(found) && found >= 0 && found <= migrations.length)
    return migrations.slice(found);
  throw misconfigured(
    'FW_USER_SCHEMA',
    `${owner}: the ${name} have schema version ${String(found)}, and this Flintwork knows versions up to ${migrations.length}.\n` +
      'Upgrade Flintwork. The database was not changed.',
  );
}

export function unfitForIndex(owner: string, index: StoredIndex): Error {
  return misconfigured(
    'FW_USER_SCHEMA',
    `${owner}: the index on ${index.field} cannot be unique, since some users have the same value.\n` +
      'Start without the index, and change those users first.',
  );
}

/**
 * For a write that the named index refused. The driver's error is no `cause`, since it quotes the values.
 * An index that an earlier start added, and that is no longer listed, is known only by its name.
 */
export function duplicateIn(indexName: string, indexes: readonly StoredIndex[]): DuplicateUser {
  const index = [...BUILT_IN_INDEXES, ...indexes].find(({ name }) => name === indexName);
  return new DuplicateUser(index?.field ?? indexName);
}

export function notOpen(owner: string): Error {
  return misconfigured('FW_APP_STATE', `${owner} is not open.\nUse it through Users, which opens it.`);
}

export function alreadyOpen(owner: string): Error {
  return misconfigured('FW_APP_STATE', `${owner} is open already.\nGive each Users a store of its own.`);
}
