// Loaded first, so that decorators on a User subclass record their types in a script that imports nothing else.
import 'reflect-metadata';

export { BcryptHasher, type BcryptHasherOptions } from './bcrypt-hasher';
export { DuplicateUser } from './errors';
export type { UserIndex } from './indexes';
export type { PasswordHasher } from './passwords';
export type {
  StoredIndex,
  StoredScalar,
  StoredValue,
  TokenStamps,
  UserQuery,
  UserRecord,
  UserStore,
  UserStoreWithTokens,
} from './store';
export { MongoUserStore } from './stores/mongo';
export { PostgresUserStore } from './stores/postgres';
export { SqliteUserStore } from './stores/sqlite';
export type { UserStoreOptions } from './stores/time-limits';
export type { UserTokens, UserTokensOptions } from './tokens';
export { type ImportedUser, type NewUser, User, type UserChanges } from './user';
export { type UserFilter, type UserPage, Users, type UsersOptions } from './users';
