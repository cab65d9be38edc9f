import type * as Pg from 'pg';
import { badOption } from '../../errors';
import type { StoredIndex, TokenStamps, UserQuery, UserRecord, UserStoreWithTokens } from '../store';
import { PostgresPool, type Query } from './postgres-pool';
import { alreadyOpen, duplicateIn, notOpen, pendingMigrations, type SchemaName, unfitForIndex } from './schema';
import { CREATE_VERSIONS, readVersion, recordOf, type Row, UserStatements, writeVersion } from './sql';
import { readTimeLimits, type TimeLimits, type UserStoreOptions } from './time-limits';

const OWNER = 'PostgresUserStore';
const UNIQUE_VIOLATION = '23505';
// "flintwrk" as a number. Every release must take the same lock.
const MIGRATION_LOCK = '7380389812474704491';

// Databases in use have run these. Add a step; never change one.
// The collation "C" compares bytes, so no upgrade of the system's locales can corrupt these indexes.
const MIGRATIONS = [
  `CREATE TABLE flintwork_users (
    id text COLLATE "C" PRIMARY KEY,
    email text NOT NULL,
    email_key text COLLATE "C" NOT NULL CONSTRAINT flintwork_users_email UNIQUE,
    username text NOT NULL,
    username_key text COLLATE "C" NOT NULL CONSTRAINT flintwork_users_username UNIQUE,
    password_hash text NOT NULL,
    security_stamp text NOT NULL,
    first_name text NOT NULL,
    last_name text NOT NULL,
    last_login timestamptz,
    is_active boolean NOT NULL,
    is_staff boolean NOT NULL,
    is_superuser boolean NOT NULL,
    fields jsonb NOT NULL
  )`,
];
const TOKEN_MIGRATIONS = [
  'ALTER TABLE flintwork_users ADD COLUMN email_stamp text, ADD COLUMN verification_stamp text',
];

const statements = new UserStatements({
  placeholder: (position) => `$${position}`,
  field: (steps) => `nullif(fields -> '${steps.join("' -> '")}', 'null'::jsonb)`,
  merged: (fields, bind) => `fields || ${bind(JSON.stringify(fields))}::jsonb`,
});

async function exists(query: Query, name: string): Promise<boolean> {
  const { rows } = await query('SELECT to_regclass($1) IS NOT NULL AS found', [name]);
  return rows[0]?.found === true;
}

/**
 * Keeps users in PostgreSQL. It needs the package `pg`.
 *
 * @example
 * new Users({ store: new PostgresUserStore('postgres://app@localhost/app') })
 */
export class PostgresUserStore implements UserStoreWithTokens {
  /** @internal */
  protected readonly migrations: readonly string[] = MIGRATIONS;
  readonly #url: string;
  readonly #limits: TimeLimits;
  #pool: PostgresPool | undefined;
  #indexes: readonly StoredIndex[] = [];

  constructor(url: string, options: UserStoreOptions = {}) {
    // The message leaves the value out, since it may hold a password.
    if (typeof url !== 'string' || !/^postgres(ql)?:\/\//.test(url))
      throw badOption(`${OWNER} takes a URL that starts with postgres:// or postgresql://.`);
    this.#url = url;
    this.#limits = readTimeLimits(OWNER, options);
  }

  async open(indexes: readonly StoredIndex[]): Promise<void> {
    if (this.#pool) throw alreadyOpen(OWNER);
    this.#pool = new PostgresPool(OWNER, this.#url, this.#limits);
    this.#indexes = indexes;
    try {
      await this.#pool.session((query) => this.#migrate(query, 'users', this.migrations, indexes));
    } catch (error) {
      await this.close();
      throw error;
    }
  }

  async close(): Promise<void> {
    const pool = this.#pool;
    this.#pool = undefined;
    await pool?.end();
  }

  async insert(record: UserRecord): Promise<void> {
    await this.#query(...statements.insert(record));
  }

  async find(query: UserQuery): Promise<UserRecord[]> {
    return (await this.#query(...statements.find(query))).rows.map(recordOf);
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
    if (!this.#pool) throw notOpen(OWNER);
    await this.#pool.session((query) => this.#migrate(query, 'user_tokens', TOKEN_MIGRATIONS, []));
  }

  async updateForToken(
    id: string,
    changes: Partial<Omit<UserRecord, 'id'>> & TokenStamps,
    expected: Readonly<Record<string, string | null>>,
  ): Promise<(UserRecord & TokenStamps) | undefined> {
    const [sql, values] = statements.update(id, changes, expected);
    return (await this.#query(`${sql} RETURNING *`, values)).rows.map(recordOf)[0];
  }

  async delete(id: string): Promise<boolean> {
    return (await this.#query(...statements.delete(id))).rowCount === 1;
  }

  async #hasTokenColumns(): Promise<boolean> {
    const { rows } = await this.#query(readVersion('user_tokens'), []);
    return rows.length > 0;
  }

  /** It asks before it creates, since even IF NOT EXISTS needs rights and locks that an ordinary start should not. */
  async #migrate(
    query: Query,
    name: SchemaName,
    migrations: readonly string[],
    indexes: readonly StoredIndex[],
  ): Promise<void> {
    const { timeoutMs, migrationTimeoutMs } = this.#limits;
    const slowQuery = (sql: string): Promise<unknown> => query(sql, undefined, migrationTimeoutMs);
    // At a stricter level, a start that waited for the lock would not see what the one before it did.
    await query('BEGIN ISOLATION LEVEL READ COMMITTED');
    // If this start is cut off, the server would otherwise keep its lock, and no other could start.
    await query(`SET LOCAL idle_in_transaction_session_timeout = ${timeoutMs}`);
    const { rows } = await query(`SELECT pg_try_advisory_xact_lock(${MIGRATION_LOCK}) AS taken`);
    if (!rows[0]?.taken) await slowQuery(`SELECT pg_advisory_xact_lock(${MIGRATION_LOCK})`);
    if (!(await exists(query, 'flintwork_schema'))) await query(CREATE_VERSIONS);
    const [row] = (await query(readVersion(name))).rows;
    const pending = pendingMigrations(OWNER, name, row?.version ?? 0, migrations);
    for (const step of pending) await slowQuery(step);
    if (pending.length > 0) await query(writeVersion(name, migrations.length));
    for (const index of indexes) {
      if (await exists(query, index.name)) continue;
      await slowQuery(statements.createIndex(index)).catch((error: Pg.DatabaseError) => {
        throw error.code === UNIQUE_VIOLATION ? unfitForIndex(OWNER, index) : error;
      });
    }
    await query('COMMIT');
  }

  async #query(sql: string, values: unknown[]): Promise<Pg.QueryResult<Row>> {
    if (!this.#pool) throw notOpen(OWNER);
    return this.#pool.query(sql, values).catch((error: Pg.DatabaseError) => {
      if (error.code === UNIQUE_VIOLATION && error.constraint) throw duplicateIn(error.constraint, this.#indexes);
      // These can quote the whole row, with its hash, and the error is about to be logged.
      delete error.detail;
      delete error.where;
      throw error;
    });
  }
}
