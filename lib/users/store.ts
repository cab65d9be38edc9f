/** A single value, which a store can index and compare. */
export type StoredScalar = string | number | boolean | null;
/** JSON data, as a store keeps the app's own fields. */
export type StoredValue = StoredScalar | StoredValue[] | { [key: string]: StoredValue };

/** A user as a store keeps it. `Users` has checked every value: no text holds NUL or a lone surrogate. */
export interface UserRecord {
  /** A UUID that `Users` makes. It never changes. */
  id: string;
  /** With its letter case, for showing. Look-ups use `emailKey`. */
  email: string;
  /** The email without its letter case. Unique. */
  emailKey: string;
  /** Empty if the user has none. */
  username: string;
  /** The username without its letter case, or `NONE:` and the id for a user who has none. Unique. */
  usernameKey: string;
  /** In the format of one of the hashers. */
  passwordHash: string;
  /** Random text, which is replaced to end the user's sessions and tokens. */
  securityStamp: string;
  /** Empty if the user has none. */
  firstName: string;
  /** Empty if the user has none. */
  lastName: string;
  /** Null until the first sign-in. */
  lastLogin: Date | null;
  /** False keeps the user from signing in. */
  isActive: boolean;
  /** A flag for the app's own checks. */
  isStaff: boolean;
  /** A flag for the app's own checks. */
  isSuperuser: boolean;
  /** The app's own fields, as JSON data. */
  fields: Record<string, StoredValue>;
}

/** An index that a `UserStore` must have once `open` has resolved. */
export interface StoredIndex {
  /** Safe as an SQL identifier, and the same at every start. */
  name: string;
  /** Paths into a record, such as `emailKey`, `lastName` or `fields.address.city`. Each step is letters, digits and `_`. */
  paths: readonly string[];
  /** A record in which one of the paths is null or missing collides with none. */
  unique: boolean;
  /** What `DuplicateUser` is given when this index refuses a record. */
  field: string;
}

/** Which records `UserStore.find` is to give. */
export interface UserQuery {
  /** Values that must all be equal, by path as in `StoredIndex`. Null also matches what is missing. */
  where: Readonly<Record<string, StoredScalar>>;
  /** Only records that have one of these ids: from 1 to 500 of them. */
  ids?: readonly string[];
  /** Only records whose id is greater. */
  after?: string;
  /** The most records to give; at least 1. */
  limit: number;
}

/** Where `Users` keeps its records. The database itself must enforce uniqueness, by way of `DuplicateUser`. */
export interface UserStore {
  /** Connects, migrates, and adds the indexes that are missing. It may be called again after `close`, or a failure. */
  open(indexes: readonly StoredIndex[]): Promise<void>;
  /** Lets go of the connection that `open` made. */
  close(): Promise<void>;
  /** Adds a new user. Throws `DuplicateUser` if a unique value is taken. */
  insert(record: UserRecord): Promise<void>;
  /** In the order of their ids. */
  find(query: UserQuery): Promise<UserRecord[]>;
  /**
   * In one atomic step, sets the given members and no others; each member of `fields` is set by itself too.
   * Gives the new record, or nothing if there is none with this id, or its security stamp is not `ifStamp`.
   */
  update(id: string, changes: Partial<Omit<UserRecord, 'id'>>, ifStamp?: string): Promise<UserRecord | undefined>;
  /** Says whether there was such a record. */
  delete(id: string): Promise<boolean>;
}

/** What `Users.tokens` keeps with a record. Each is missing until it is first set. */
export interface TokenStamps {
  /** Changes when the email does. */
  emailStamp?: string;
  /** Changes when a token verifies the email. */
  verificationStamp?: string;
}

/** A store that `Users.tokens` can use. Its `update` also sets `TokenStamps`, and the records that it gives have them. */
export interface UserStoreWithTokens extends UserStore {
  /** Makes room for `TokenStamps`, as by a migration. It is called after `open`, and only in an app that uses tokens. */
  prepareTokens?(): Promise<void>;
  /**
   * As `update`, in one atomic step, but only if the record has all the values of `expected`. Those are among `email`,
   * `securityStamp` and the `TokenStamps`, and null stands for a stamp that is missing.
   */
  updateForToken(
    id: string,
    changes: Partial<Omit<UserRecord, 'id'>> & TokenStamps,
    expected: Readonly<Record<string, string | null>>,
  ): Promise<(UserRecord & TokenStamps) | undefined>;
}
