import { randomUUID } from 'node:crypto';
import { badOption, NotFound } from '../errors';
import type { OnStart, OnStop } from '../injection/provider';
import { checkOptionNames, defined } from '../support';
import { keyOf } from '../support/name-key';
import { BcryptHasher } from './bcrypt-hasher';
import { Connection } from './connection';
import { invalid } from './errors';
import { checkIndexed, readIndexes, type UserIndex } from './indexes';
import { checkValues, Model } from './model';
import { type PasswordHasher, Passwords } from './passwords';
import type { StoredIndex, TokenStamps, UserRecord, UserStore } from './store';
import { isText, keyOfNoUsername } from './text';
import { MailedTokens, type UserTokens, type UserTokensOptions } from './tokens';
import { idOf, newStamp, setSecrets, User, type UserChanges, type UserValues } from './user';

/** Where `Users` keeps accounts, which fields they have, and how passwords are hashed. */
export interface UsersOptions<U extends User = User> {
  /** A `SqliteUserStore`, `PostgresUserStore` or `MongoUserStore`, or one of your own. */
  store: UserStore;
  /** The first writes, and all verify. `[new BcryptHasher()]` by default. */
  hashers?: readonly PasswordHasher[];
  /** A subclass of `User` with the app's own fields. */
  model?: new () => U;
  /** Further ones, beside those on email and username. Missing ones are added when the store opens. */
  indexes?: readonly UserIndex[];
  /** False lets a user be created without a username. */
  requireUsername?: boolean;
}

/** Values that must all be equal, by field or by a path such as `address.city`. Null also matches what is missing. */
export type UserFilter = Readonly<Record<string, string | number | bigint | boolean | Date | null>>;

/** Which part of its matches `users.find` gives. */
export interface UserPage {
  /** 100 by default. */
  limit?: number;
  /** The id of the last user of the page before. */
  after?: string;
}

// Well below what any of the databases takes as parameters of one statement.
const IDS_PER_QUERY = 500;

/**
 * Creates, finds and signs in users.
 *
 * @example
 * const users = new Users({ store: new SqliteUserStore('app.db') });
 * new App({ providers: [{ provide: Users, useValue: users }] });
 */
export class Users<U extends User = User> implements OnStart, OnStop {
  readonly #model: Model<U>;
  readonly #passwords: Passwords;
  readonly #indexes: readonly StoredIndex[];
  readonly #connection: Connection;
  readonly #requireUsername: boolean;
  #apps = 0;
  #usesTokens = false;

  constructor(options: UsersOptions<U>) {
    checkOptionNames('Users', options, ['store', 'hashers', 'model', 'indexes', 'requireUsername']);
    const { requireUsername = true } = options;
    if (typeof requireUsername !== 'boolean') throw badOption('Users: requireUsername must be true or false.');
    this.#requireUsername = requireUsername;
    this.#model = new Model(options.model ?? (User as new () => U));
    this.#passwords = new Passwords(options.hashers ?? [new BcryptHasher()]);
    this.#indexes = readIndexes(options.indexes ?? [], (field) => this.#model.pathOf(field));
    this.#connection = new Connection(options.store, this.#indexes);
  }

  /** Opens the store now, so that a database that is down or too new stops the start. */
  async onStart(): Promise<void> {
    await this.#connection.use(() => undefined);
    try {
      if (this.#usesTokens) await this.#connection.prepareTokens();
    } catch (error) {
      // An app does not stop what failed to start.
      if (this.#apps === 0) await this.close();
      throw error;
    }
    this.#apps++;
  }

  /** Closes the store, unless another running app has this object too. */
  async onStop(): Promise<void> {
    this.#apps = Math.max(this.#apps - 1, 0);
    if (this.#apps === 0) await this.close();
  }

  /** For a script. A later call opens the store again. */
  close(): Promise<void> {
    return this.#connection.close();
  }

  /** Throws `DuplicateUser` (409) if the email or username is taken, and `RequestValidationError` (400) for bad values. */
  async createUser(values: UserValues<U> & { password: string }): Promise<U> {
    checkValues('createUser', values);
    const { password, ...rest } = values;
    return this.#create(rest, () => this.#passwords.hash(password));
  }

  /** Creates a user with `isStaff` and `isSuperuser`. */
  async createSuperuser(values: UserValues<U> & { password: string }): Promise<U> {
    checkValues('createSuperuser', values);
    return this.createUser({ ...values, isStaff: true, isSuperuser: true });
  }

  /** Creates a user from another system's hash, which one of the hashers must recognize. */
  async importUser(values: UserValues<U> & { passwordHash: string }): Promise<U> {
    checkValues('importUser', values);
    const { passwordHash, ...rest } = values;
    return this.#create(rest, async () => this.#passwords.checkImported(passwordHash));
  }

  /** Gives the user, active or not, or undefined if nobody has this id. */
  async findById(id: string): Promise<U | undefined> {
    return isText(id) ? this.#findOne({ id }) : undefined;
  }

  /**
   * The users who have these ids, by id, in one query for each 500. An id that nobody has is left out.
   *
   * @example
   * const authors = await users.findByIds(posts.map((post) => post.authorId));
   */
  async findByIds(ids: Iterable<string>): Promise<Map<string, U>> {
    // A string is iterable too, and its letters would quietly find nobody.
    if (typeof ids === 'string') throw new TypeError('findByIds takes a list of ids. For one, use findById.');
    const wanted = [...new Set(ids)].filter((id) => isText(id));
    const found = new Map<string, U>();
    for (let start = 0; start < wanted.length; start += IDS_PER_QUERY) {
      const query = { where: {}, ids: wanted.slice(start, start + IDS_PER_QUERY), limit: IDS_PER_QUERY };
      for (const record of await this.#connection.use((store) => store.find(query)))
        found.set(record.id, this.#model.toUser(record));
    }
    return found;
  }

  /** Letter case makes no difference. */
  async findByEmail(email: string): Promise<U | undefined> {
    return isText(email) ? this.#findOne({ emailKey: keyOf(email) }) : undefined;
  }

  /** Letter case makes no difference. */
  async findByUsername(username: string): Promise<U | undefined> {
    return isText(username) ? this.#findOne({ usernameKey: keyOf(username) }) : undefined;
  }

  /**
   * The users whose fields have these values, in the order of their ids.
   *
   * @example
   * await users.find({ 'address.city': 'Oslo', isActive: true }, { limit: 20 })
   */
  async find(filter: UserFilter = {}, page: UserPage = {}): Promise<U[]> {
    checkValues('find', filter);
    checkOptionNames('Users.find', page, ['limit', 'after']);
    const { limit = 100, after } = page;
    if (!Number.isSafeInteger(limit) || limit < 1) throw invalid(['limit'], 'min', 'must be a whole number above zero');
    const where = this.#model.toWhere(filter);
    if (!where || (after !== undefined && !isText(after))) return [];
    const records = await this.#connection.use((store) => store.find({ where, after, limit }));
    return records.map((record) => this.#model.toUser(record));
  }

  /**
   * Saves these fields and no others, all or none, then brings `user` up to date with the store and gives it back.
   * Throws `NotFound` if the user has been deleted.
   *
   * @example
   * await users.update(user, { email: 'ada@example.org', password: 'a new password' })
   */
  async update(user: U, changes: UserChanges<U>): Promise<U> {
    checkValues('update', changes);
    const { password, ...rest } = changes;
    const stored: Partial<UserRecord> & TokenStamps = this.#toChanges(rest);
    if (password !== undefined) stored.passwordHash = await this.#passwords.hash(password);
    if (password !== undefined || stored.isActive === false) stored.securityStamp = newStamp();
    if (await this.#endsMailedTokens(user, stored.email)) stored.emailStamp = newStamp();
    return this.#save(user, stored);
  }

  /** Says whether the user still existed. */
  async delete(user: U): Promise<boolean> {
    const id = idOf(user);
    return this.#connection.use((store) => store.delete(id));
  }

  /** Saves the new password, which ends the user's sessions and tokens. */
  async setPassword(user: U, password: string): Promise<void> {
    await this.#save(user, { passwordHash: await this.#passwords.hash(password), securityStamp: newStamp() });
  }

  /** Gives the user a new `securityStamp`, which ends the user's sessions and tokens. */
  async signOutEverywhere(user: U): Promise<void> {
    await this.#save(user, { securityStamp: newStamp() });
  }

  /** Compares with the password that `user` had when it was loaded, and upgrades an old hash. It ignores `isActive`. */
  async checkPassword(user: U, password: string): Promise<boolean> {
    const id = idOf(user);
    const { password: hash, securityStamp } = user;
    if (!(await this.#passwords.verify(password, hash))) return false;
    const passwordHash = await this.#passwords.upgrade(password, hash);
    if (passwordHash === undefined) return true;
    const record = await this.#connection.use((store) => store.update(id, { passwordHash }, securityStamp));
    if (record && user.securityStamp === securityStamp) setSecrets(user, record);
    return true;
  }

  /**
   * Signs a user in: sets `lastLogin`, and upgrades an old hash. An unknown email, an inactive user and a wrong
   * password all give undefined, after the same hashing work.
   */
  async authenticate(email: string, password: string): Promise<U | undefined> {
    const user = await this.findByEmail(email);
    const matches = await this.#passwords.verify(password, user?.isActive ? user.password : undefined);
    if (!user || !matches) return undefined;
    const changes = defined({
      lastLogin: new Date(),
      passwordHash: await this.#passwords.upgrade(password, user.password),
    });
    // Hashing takes a while. If the password was changed meanwhile, the old one must neither sign in nor be put back.
    const record = await this.#connection.use((store) => store.update(user.id, changes, user.securityStamp));
    return record && this.#model.toUser(record);
  }

  /**
   * Tokens for the links that reset a password and verify an email. To change the secret, give a list with the new one
   * first.
   *
   * @example
   * const tokens = users.tokens(process.env.TOKEN_SECRET!);
   * await sendMail(user.email, `https://example.org/reset?token=${tokens.forPasswordReset(user)}`);
   */
  tokens(
    secret: string | Uint8Array | readonly (string | Uint8Array)[],
    options: UserTokensOptions = {},
  ): UserTokens<U> {
    const parts = { connection: this.#connection, model: this.#model, passwords: this.#passwords };
    const tokens = new MailedTokens(parts, secret, options);
    this.#usesTokens = true;
    return tokens;
  }

  /** Whether saving this email changes it. The store is asked, since `user` may be stale or have been assigned to. */
  async #endsMailedTokens(user: U, email: string | undefined): Promise<boolean> {
    if (email === undefined || !this.#connection.supportsTokens) return false;
    if (this.#usesTokens) await this.#connection.prepareTokens();
    const record = await this.#connection.findOne({ id: idOf(user) });
    return record?.email !== email;
  }

  async #create(values: object, makeHash: () => Promise<string>): Promise<U> {
    const changes = this.#toChanges({ ...this.#model.defaults(), ...defined(values) });
    if (changes.email === undefined) throw invalid(['email'], 'required', 'is required');
    if (changes.username === undefined && this.#requireUsername) throw invalid(['username'], 'required', 'is required');
    const secrets = { passwordHash: await makeHash(), securityStamp: newStamp() };
    const id = randomUUID();
    const record = {
      id,
      username: '',
      usernameKey: keyOfNoUsername(id),
      fields: {},
      ...changes,
      ...secrets,
    } as UserRecord;
    await this.#connection.use((store) => store.insert(record));
    return this.#model.toUser(record);
  }

  async #save(user: U, changes: Partial<UserRecord>): Promise<U> {
    const id = idOf(user);
    const record = await this.#connection.use(async (store) =>
      Object.keys(changes).length > 0 ? store.update(id, changes) : (await store.find({ where: { id }, limit: 1 }))[0],
    );
    if (!record) throw new NotFound('The user no longer exists.');
    return this.#model.refresh(user, record);
  }

  async #findOne(where: Record<string, string>): Promise<U | undefined> {
    const record = await this.#connection.findOne(where);
    return record && this.#model.toUser(record);
  }

  #toChanges(values: object): Partial<UserRecord> {
    const changes = this.#model.toChanges(values);
    checkIndexed(changes, this.#indexes);
    return changes;
  }
}
