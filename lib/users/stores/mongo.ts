import type * as Mongo from 'mongodb';
import { badOption, messageOf } from '../../errors';
import { ignore, loadPeer, within } from '../../support';
import type { StoredIndex, StoredScalar, TokenStamps, UserQuery, UserRecord, UserStoreWithTokens } from '../store';
import { connectionUrl } from './mongo-url';
import { alreadyOpen, duplicateIn, notOpen, pendingMigrations, unfitForIndex } from './schema';
import { answerWithin, readTimeLimits, type TimeLimits, type UserStoreOptions } from './time-limits';

const OWNER = 'MongoUserStore';
const USERS = 'flintwork_users';
const DUPLICATE_KEY = 11_000;
const GOODBYE_MS = 1000;
/** Keeps null and missing values out of a unique index, as SQL does. A query must repeat it to use that index. */
const HAS_VALUE = { $type: ['string', 'number', 'bool'] };
const IS_LIST = { $type: 'array' };
const TOKEN_STAMPS = ['emailStamp', 'verificationStamp'];

type UserDocument = Omit<UserRecord, 'id'> & { _id: string };
type Migration = (database: Mongo.Db) => Promise<unknown>;

// Databases in use have run these. Add a step; never change one.
// A server without replicas has no transactions, so each must be safe to run twice, and twice at once.
const MIGRATIONS: Migration[] = [
  (database) =>
    database.collection(USERS).createIndexes([
      { name: 'flintwork_users_email', key: { emailKey: 1 }, unique: true },
      { name: 'flintwork_users_username', key: { usernameKey: 1 }, unique: true },
    ]),
];

/**
 * Release 0.1.0 would put a new member of the document on its users, and so into responses. In `fields` it skips the
 * name of one of User's getters, which no app can have written either. So the token stamps are kept under such a name.
 */
function placed<Value>(members: Readonly<Record<string, Value>>): Record<string, Value> {
  const pathOf = (member: string): string =>
    TOKEN_STAMPS.includes(member) ? `fields.securityStamp.${member}` : member;
  return Object.fromEntries(Object.entries(members).map(([member, value]) => [pathOf(member), value]));
}

function recordOf({ _id, fields, ...members }: UserDocument): UserRecord & TokenStamps {
  const { securityStamp: tokenStamps, ...own } = fields;
  return { id: _id, ...members, fields: own, ...(tokenStamps as TokenStamps | undefined) };
}

function isDuplicate(error: unknown): boolean {
  return (error as Mongo.MongoServerError | undefined)?.code === DUPLICATE_KEY;
}

/** MongoDB alone would also look inside a list, at any step of the path. In SQL, a path through a list leads to null. */
function conditionOf(path: string, value: StoredScalar): object {
  if (!path.includes('.')) return { [path === 'id' ? '_id' : path]: { $eq: value } };
  const steps = path.split('.');
  const parents = steps.slice(1).map((_, index) => steps.slice(0, index + 1).join('.'));
  const throughList = parents.map((parent) => ({ [parent]: IS_LIST }));
  if (value === null) return { $or: [{ [path]: { $eq: null, $not: IS_LIST } }, ...throughList] };
  return { [path]: { $eq: value, $not: IS_LIST, ...HAS_VALUE }, $nor: throughList };
}

function conditionsOf(where: UserQuery['where']): object[] {
  return Object.entries(where).map(([path, value]) => conditionOf(path, value));
}

/** The driver first tells the server to end its sessions. For a silent server it gives that up later, by itself. */
async function closeClient(client: Mongo.MongoClient): Promise<void> {
  await within(GOODBYE_MS, client.close(), ignore);
}

async function createIndex(database: Mongo.Db, index: StoredIndex): Promise<void> {
  const { name, paths, unique } = index;
  const own = paths.filter((path) => path.includes('.')).map((path) => [path, HAS_VALUE] as const);
  const partial = unique && own.length > 0 && { partialFilterExpression: Object.fromEntries(own) };
  const keys = Object.fromEntries(paths.map((path) => [path, 1]));
  try {
    await database.collection(USERS).createIndex(keys, { name, unique, ...partial });
  } catch (error) {
    throw isDuplicate(error) ? unfitForIndex(OWNER, index) : error;
  }
}

/**
 * Keeps users in MongoDB. It needs the package `mongodb`.
 *
 * @example
 * new Users({ store: new MongoUserStore('mongodb://localhost/app') })
 */
export class MongoUserStore implements UserStoreWithTokens {
  /** @internal */
  protected readonly migrations: readonly Migration[] = MIGRATIONS;
  readonly #url: string;
  readonly #limits: TimeLimits;
  #client: Mongo.MongoClient | undefined;
  #indexes: readonly StoredIndex[] = [];

  constructor(url: string, options: UserStoreOptions = {}) {
    // Without a name the driver would use the database "test". The message leaves out the value and its password.
    if (typeof url !== 'string' || !/^mongodb(\+srv)?:\/\/[^/]+\/[^/?]/.test(url))
      throw badOption(`${OWNER} takes a URL that names a database, such as mongodb://host/app.`);
    this.#url = url;
    this.#limits = readTimeLimits(OWNER, options);
  }

  async open(indexes: readonly StoredIndex[]): Promise<void> {
    if (this.#client) throw alreadyOpen(OWNER);
    const client = this.#newClient(this.#limits.timeoutMs);
    this.#client = client;
    this.#indexes = indexes;
    try {
      await client.connect();
      await this.#migrate(client.db());
    } catch (error) {
      await this.close();
      throw error;
    }
  }

  async close(): Promise<void> {
    const client = this.#client;
    this.#client = undefined;
    if (client) await closeClient(client);
  }

  async insert({ id, ...members }: UserRecord): Promise<void> {
    await this.#write(this.#users().insertOne({ _id: id, ...members }));
  }

  async find({ where, ids, after, limit }: UserQuery): Promise<UserRecord[]> {
    const conditions = conditionsOf(where);
    if (ids) conditions.push({ _id: { $in: ids } });
    if (after !== undefined) conditions.push({ _id: { $gt: after } });
    const filter = conditions.length > 0 ? { $and: conditions } : {};
    const cursor = this.#users().find(filter, { sort: { _id: 1 }, limit: Math.min(limit, 2 ** 31 - 1) });
    return (await this.#inTime(cursor.toArray())).map(recordOf);
  }

  async update(
    id: string,
    changes: Partial<Omit<UserRecord, 'id'>>,
    ifStamp?: string,
  ): Promise<UserRecord | undefined> {
    return this.updateForToken(id, changes, ifStamp === undefined ? {} : { securityStamp: ifStamp });
  }

  async updateForToken(
    id: string,
    changes: Partial<Omit<UserRecord, 'id'>> & TokenStamps,
    expected: Readonly<Record<string, string | null>>,
  ): Promise<(UserRecord & TokenStamps) | undefined> {
    const { fields = {}, ...members } = changes;
    const own = Object.entries(fields).map(([name, value]) => [`fields.${name}`, value] as const);
    const $set = { ...placed(members), ...Object.fromEntries(own) };
    const filter = { $and: conditionsOf({ id, ...placed(expected) }) };
    const document = await this.#write(this.#users().findOneAndUpdate(filter, { $set }, { returnDocument: 'after' }));
    return document ? recordOf(document) : undefined;
  }

  async delete(id: string): Promise<boolean> {
    return (await this.#inTime(this.#users().deleteOne({ _id: id }))).deletedCount === 1;
  }

  #newClient(socketTimeoutMs: number): Mongo.MongoClient {
    const { MongoClient } = loadPeer<typeof Mongo>('mongodb', OWNER);
    return new MongoClient(connectionUrl(this.#url, this.#limits, socketTimeoutMs));
  }

  async #migrate(database: Mongo.Db): Promise<void> {
    const versions = database.collection<{ _id: string; version: number }>('flintwork_schema');
    let version = (await this.#inTime(versions.findOne({ _id: 'users' })))?.version ?? 0;
    const pending = pendingMigrations(OWNER, 'users', version, this.migrations);
    // A client has one limit for all its sockets, and building an index may take far longer than a call.
    const slowClient = this.#newClient(this.#limits.migrationTimeoutMs);
    try {
      for (const step of pending) {
        await step(slowClient.db());
        version++;
        // $max, so that a slower start cannot take the version back.
        await this.#inTime(versions.updateOne({ _id: 'users' }, { $max: { version } }, { upsert: true }));
      }
      for (const index of this.#indexes) await createIndex(slowClient.db(), index);
    } finally {
      await closeClient(slowClient);
    }
  }

  /** The driver's own limits are for each step of each attempt, and add up. */
  #inTime<T>(call: Promise<T>): Promise<T> {
    return answerWithin(OWNER, this.#limits.timeoutMs, call);
  }

  async #write<T>(writing: Promise<T>): Promise<T> {
    try {
      return await this.#inTime(writing);
    } catch (error) {
      if (isDuplicate(error)) throw duplicateIn(/ index: (\S+)/.exec(messageOf(error))?.[1] ?? 'value', this.#indexes);
      // These can quote the document, with its hash, and the error is about to be logged.
      for (const member of ['errInfo', 'errorResponse']) Reflect.deleteProperty(error as object, member);
      throw error;
    }
  }

  #users(): Mongo.Collection<UserDocument> {
    if (!this.#client) throw notOpen(OWNER);
    return this.#client.db().collection(USERS);
  }
}
