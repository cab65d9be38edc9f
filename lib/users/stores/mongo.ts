import type * as Mongo from 'mongodb';
import { badOption, messageOf } from '../../errors';
import { loadPeer } from '../../support';
import type { StoredIndex, StoredScalar, UserQuery, UserRecord, UserStore } from '../store';
import { alreadyOpen, duplicateIn, notOpen, pendingMigrations, unfitForIndex } from './schema';

const OWNER = 'MongoUserStore';
const USERS = 'flintwork_users';
const DUPLICATE_KEY = 11_000;
/** Keeps null and missing values out of a unique index, as SQL does. A query must repeat it to use that index. */
const HAS_VALUE = { $type: ['string', 'number', 'bool'] };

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

function recordOf({ _id, ...members }: UserDocument): UserRecord {
  return { id: _id, ...members };
}

function isDuplicate(error: unknown): boolean {
  return (error as Mongo.MongoServerError | undefined)?.code === DUPLICATE_KEY;
}

function conditionOf(path: string, value: StoredScalar): object {
  if (!path.includes('.')) return { $eq: value };
  // MongoDB alone would also match a list that holds the value.
  return { $eq: value, $not: { $type: 'array' }, ...(value !== null && HAS_VALUE) };
}

/**
 * Keeps users in MongoDB. It needs the package `mongodb`.
 *
 * @example
 * new Users({ store: new MongoUserStore('mongodb://localhost/app') })
 */
export class MongoUserStore implements UserStore {
  /** @internal */
  protected readonly migrations: readonly Migration[] = MIGRATIONS;
  readonly #url: string;
  #client: Mongo.MongoClient | undefined;
  #indexes: readonly StoredIndex[] = [];

  constructor(url: string) {
    // Without a name the driver would use the database "test". The message leaves out the value and its password.
    if (typeof url !== 'string' || !/^mongodb(\+srv)?:\/\/[^/]+\/[^/?]/.test(url))
      throw badOption(`${OWNER} takes a URL that names a database, such as mongodb://host/app.`);
    this.#url = url;
  }

  async open(indexes: readonly StoredIndex[]): Promise<void> {
    if (this.#client) throw alreadyOpen(OWNER);
    const { MongoClient } = loadPeer<typeof Mongo>('mongodb', OWNER);
    // A secondary may still have the password from before a change.
    const client = new MongoClient(this.#url, { readPreference: 'primary' });
    this.#client = client;
    this.#indexes = indexes;
    try {
      await client.connect();
      await this.#migrate(client.db());
      for (const index of indexes) await this.#createIndex(index);
    } catch (error) {
      await this.close();
      throw error;
    }
  }

  async close(): Promise<void> {
    const client = this.#client;
    this.#client = undefined;
    await client?.close();
  }

  async insert({ id, ...members }: UserRecord): Promise<void> {
    await this.#write(this.#users().insertOne({ _id: id, ...members }));
  }

  async find({ where, ids, after, limit }: UserQuery): Promise<UserRecord[]> {
    const filter: Record<string, object> = {};
    for (const [path, value] of Object.entries(where)) filter[path === 'id' ? '_id' : path] = conditionOf(path, value);
    if (ids) filter._id = { ...filter._id, $in: ids };
    if (after !== undefined) filter._id = { ...filter._id, $gt: after };
    const cursor = this.#users().find(filter, { sort: { _id: 1 }, limit: Math.min(limit, 2 ** 31 - 1) });
    return (await cursor.toArray()).map(recordOf);
  }

  async update(
    id: string,
    changes: Partial<Omit<UserRecord, 'id'>>,
    ifStamp?: string,
  ): Promise<UserRecord | undefined> {
    const { fields = {}, ...members } = changes;
    const own = Object.entries(fields).map(([name, value]) => [`fields.${name}`, value] as const);
    const $set = { ...members, ...Object.fromEntries(own) };
    const filter = ifStamp === undefined ? { _id: id } : { _id: id, securityStamp: ifStamp };
    const document = await this.#write(this.#users().findOneAndUpdate(filter, { $set }, { returnDocument: 'after' }));
    return document ? recordOf(document) : undefined;
  }

  async delete(id: string): Promise<boolean> {
    return (await this.#users().deleteOne({ _id: id })).deletedCount === 1;
  }

  async #migrate(database: Mongo.Db): Promise<void> {
    const versions = database.collection<{ _id: string; version: number }>('flintwork_schema');
    let version = (await versions.findOne({ _id: 'users' }))?.version ?? 0;
    for (const step of pendingMigrations(OWNER, version, this.migrations)) {
      await step(database);
      version++;
      // $max, so that a slower start cannot take the version back.
      await versions.updateOne({ _id: 'users' }, { $max: { version } }, { upsert: true });
    }
  }

  async #createIndex(index: StoredIndex): Promise<void> {
    const { name, paths, unique } = index;
    const own = paths.filter((path) => path.includes('.')).map((path) => [path, HAS_VALUE] as const);
    const partial = unique && own.length > 0 && { partialFilterExpression: Object.fromEntries(own) };
    try {
      await this.#users().createIndex(Object.fromEntries(paths.map((path) => [path, 1])), { name, unique, ...partial });
    } catch (error) {
      throw isDuplicate(error) ? unfitForIndex(OWNER, index) : error;
    }
  }

  async #write<T>(writing: Promise<T>): Promise<T> {
    try {
      return await writing;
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
