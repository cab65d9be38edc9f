import { closeSync, mkdirSync, openSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type Libsql from 'libsql';
import { LRUCache } from 'lru-cache';
import { badOption, messageOf } from '../../errors';
import { loadPeer } from '../../support';
import type { StoredIndex, TokenStamps, UserQuery, UserRecord, UserStoreWithTokens } from '../store';
import {
  alreadyOpen,
  BUILT_IN_INDEXES,
  duplicateIn,
  notOpen,
  pendingMigrations,
  type SchemaName,
  unfitForIndex,
} from './schema';
import { CREATE_VERSIONS, identifier, readVersion, recordOf, type Row, UserStatements, writeVersion } from './sql';

const OWNER = 'SqliteUserStore';
const MEMORY = ':memory:';
const LOCK_WAIT_MS = 10_000;

// Databases in use have run these. Add a step; never change one.
const MIGRATIONS = [
  `CREATE TABLE flintwork_users (
    id TEXT NOT NULL PRIMARY KEY,
    email TEXT NOT NULL,
    email_key TEXT NOT NULL,
    username TEXT NOT NULL,
    username_key TEXT NOT NULL,
    password_hash TEXT NOT NULL,
    security_stamp TEXT NOT NULL,
    first_name TEXT NOT NULL,
    last_name TEXT NOT NULL,
    last_login TEXT,
    is_active INTEGER NOT NULL,
    is_staff INTEGER NOT NULL,
    is_superuser INTEGER NOT NULL,
    fields TEXT NOT NULL
  );
  CREATE UNIQUE INDEX flintwork_users_email ON flintwork_users (email_key);
  CREATE UNIQUE INDEX flintwork_users_username ON flintwork_users (username_key);`,
];
const TOKEN_MIGRATIONS = [
  `ALTER TABLE flintwork_users ADD COLUMN email_stamp TEXT;
  ALTER TABLE flintwork_users ADD COLUMN verification_stamp TEXT;`,
];

const statements = new UserStatements({
  placeholder: () => '?',
  field: (steps) => `nullif(fields -> '$.${steps.join('.')}', 'null')`,
  // One call for each member, since json_patch would merge nested objects and drop nulls.
  merged: (fields, bind) =>
    Object.entries(fields).reduce(
      (json, [name, value]) => `json_set(${json}, '$.${identifier(name)}', json(${bind(JSON.stringify(value))}))`,
      'fields',
    ),
});

/** SQLite names the columns of a plain index, and only an index on expressions by its own name. */
function refusingIndex(error: unknown, indexes: readonly StoredIndex[]): string | undefined {
  const [, name, columns] = /UNIQUE constraint failed: (?:index '(\w+)'|(.+))/.exec(messageOf(error)) ?? [];
  if (columns === undefined) return name;
  const paths = columns.replaceAll('flintwork_users.', '').replace(/_(.)/g, (_, letter) => letter.toUpperCase());
  return [...BUILT_IN_INDEXES, ...indexes].find((index) => index.paths.join(', ') === paths)?.name ?? paths;
}

/** Waits for another process's lock here, since SQLite's own waiting would stop the event loop. */
async function whenUnlocked<T>(work: () => T): Promise<T> {
  const deadline = performance.now() + LOCK_WAIT_MS;
  for (let pause = 1; ; pause = Math.min(pause * 2, 50)) {
    try {
      return work();
    } catch (error) {
      if (!messageOf(error).includes('database is locked') || performance.now() > deadline) throw error;
    }
    await sleep(pause);
  }
}

function inTransaction<T>(database: Libsql.Database, work: () => T): Promise<T> {
  return whenUnlocked(() => {
    database.exec('BEGIN IMMEDIATE');
    try {
      const result = work();
      database.exec('COMMIT');
      return result;
    } finally {
      if (database.inTransaction) database.exec('ROLLBACK');
    }
  });
}

function versionOf(database: Libsql.Database, name: SchemaName): unknown {
  const [row] = database.prepare(readVersion(name)).all() as Row[];
  return row?.version ?? 0;
}

function migrate(database: Libsql.Database, name: SchemaName, migrations: readonly string[]): void {
  const pending = pendingMigrations(OWNER, name, versionOf(database, name), migrations);
  for (const step of pending) database.exec(step);
  if (pending.length > 0) database.exec(writeVersion(name, migrations.length));
}

/**
 * Keeps users in an SQLite file, which several processes may share. It needs the package `libsql`.
 *
 * @example
 * new Users({ store: new SqliteUserStore('data/app.db') })
 */
export class SqliteUserStore implements UserStoreWithTokens {
  /** @internal */
  protected readonly migrations: readonly string[] = MIGRATIONS;
  readonly #path: string;
  readonly #queries = new LRUCache<string, Libsql.Statement>({ max: 50 });
  #database: Libsql.Database | undefined;
  #indexes: readonly StoredIndex[] = [];

  /** `path` is a file, made with its folders if need be, or `:memory:`. */
  constructor(path: string) {
    if (typeof path !== 'string' || path === '' || /^(file:|\w{2,}:\/\/)/.test(path))
      throw badOption(`${OWNER} takes the path of a file, or '${MEMORY}'.`);
    this.#path = path === MEMORY ? path : resolve(path);
  }

  async open(indexes: readonly StoredIndex[]): Promise<void> {
    if (this.#database) throw alreadyOpen(OWNER);
    const Database = loadPeer<typeof Libsql>('libsql', OWNER);
    if (this.#path !== MEMORY) this.#createFile();
    const database = new Database(this.#path);
    this.#database = database;
    this.#indexes = indexes;
    try {
      await inTransaction(database, () => this.#prepare(database));
      // With a write-ahead log, readers do not wait for another process's write.
      await whenUnlocked(() => database.exec('PRAGMA journal_mode = WAL'));
    } catch (error) {
      this.#database = undefined;
      database.close();
      throw error;
    }
  }

  async close(): Promise<void> {
    const database = this.#database;
    this.#database = undefined;
    this.#queries.clear();
    try {
      // libsql lets go of the file only once its statements are collected, and until then the log would hold the data.
      database?.exec('PRAGMA wal_checkpoint(TRUNCATE)');
    } finally {
      database?.close();
    }
  }

  async insert(record: UserRecord): Promise<void> {
    await this.#write(statements.insert(record), () => undefined);
  }

  find(query: UserQuery): Promise<UserRecord[]> {
    return whenUnlocked(() => this.#select(query));
  }

  async update(
    id: string,
    changes: Partial<Omit<UserRecord, 'id'>>,
    ifStamp?: string,
  ): Promise<UserRecord | undefined> {
    const { emailStamp, ...withoutStamp } = changes as typeof changes & TokenStamps;
    const keepsStamp = emailStamp !== undefined && (await this.#hasTokenColumns());
    const expected: Record<string, string> = ifStamp === undefined ? {} : { securityStamp: ifStamp };
    return this.updateForToken(id, keepsStamp ? changes : withoutStamp, expected);
  }

  async prepareTokens(): Promise<void> {
    const database = this.#opened();
    await inTransaction(database, () => migrate(database, 'user_tokens', TOKEN_MIGRATIONS));
  }

  async updateForToken(
    id: string,
    changes: Partial<Omit<UserRecord, 'id'>> & TokenStamps,
    expected: Readonly<Record<string, string | null>>,
  ): Promise<(UserRecord & TokenStamps) | undefined> {
    return this.#write(statements.update(id, changes, expected), (changed) =>
      changed ? this.#select({ where: { id }, limit: 1 })[0] : undefined,
    );
  }

  delete(id: string): Promise<boolean> {
    return this.#write(statements.delete(id), (changed) => changed);
  }

  /** For its owner alone, since it holds password hashes. SQLite gives its log the same mode. */
  #createFile(): void {
    mkdirSync(dirname(this.#path), { recursive: true });
    try {
      // Never a file that exists: closing any descriptor drops all of this process's locks on it.
      closeSync(openSync(this.#path, 'wx', 0o600));
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
    }
  }

  #hasTokenColumns(): Promise<boolean> {
    return whenUnlocked(() => versionOf(this.#opened(), 'user_tokens') !== 0);
  }

  #prepare(database: Libsql.Database): void {
    database.exec(CREATE_VERSIONS);
    migrate(database, 'users', this.migrations);
    for (const index of this.#indexes) {
      try {
        database.exec(statements.createIndex(index));
      } catch (error) {
        throw refusingIndex(error, this.#indexes) ? unfitForIndex(OWNER, index) : error;
      }
    }
  }

  #select(query: UserQuery): UserRecord[] {
    const [sql, values] = statements.find(query);
    const prepared = this.#queries.get(sql) ?? this.#opened().prepare(sql);
    // One that fails is not kept: libsql does not reset it.
    this.#queries.delete(sql);
    const rows = prepared.all(values) as Row[];
    this.#queries.set(sql, prepared);
    return rows.map(recordOf);
  }

  async #write<T>([sql, values]: [string, unknown[]], result: (changed: boolean) => T): Promise<T> {
    const database = this.#opened();
    try {
      return await inTransaction(database, () => result(database.prepare(sql).run(values).changes > 0));
    } catch (error) {
      const index = refusingIndex(error, this.#indexes);
      throw index ? duplicateIn(index, this.#indexes) : error;
    }
  }

  #opened(): Libsql.Database {
    if (!this.#database) throw notOpen(OWNER);
    return this.#database;
  }
}
