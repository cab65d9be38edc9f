import type * as Pg from 'pg';
import { badOption } from '../../errors';
import { loadPeer } from '../../support';
import type { StoredIndex, UserQuery, UserRecord, UserStore } from '../store';
import { alreadyOpen, duplicateIn, notOpen, pendingMigrations, unfitForIndex } from './schema';
import { ALL_COLUMNS, CREATE_VERSIONS, READ_VERSION, recordOf, type Row, UserStatements, writeVersion } from './sql';

const OWNER = 'PostgresUserStore';
const UNIQUE_VIOLATION = '23505';
const CONNECT_TIMEOUT_MS = 10_000;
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

const statements = new UserStatements({
  placeholder: (position) => `$${position}`,
  field: (steps) => `nullif(fields -> '${steps.join("' -> '")}', 'null'::jsonb)`,
  merged: (fields, bind) => `fields || ${bind(JSON.stringify(fields))}::jsonb`,
});

async function exists(client: Pg.PoolClient, name: string): Promise<boolean> {
  const { rows } = await client.query('SELECT to_regclass($1) IS NOT NULL AS found', [name]);
  return rows[0].found;
}

/**
 * Keeps users in PostgreSQL. It needs the package `pg`.
 *
 * @example
 * new Users({ store: new PostgresUserStore('postgres://app@localhost/app') })
 */
export class PostgresUserStore implements UserStore {
  /** @internal */
  protected readonly migrations: readonly string[] = MIGRATIONS;
  readonly #url: string;
  #pool: Pg.Pool | undefined;
  #indexes: readonly StoredIndex[] = [];

  constructor(url: string) {
    // The message leaves the value out, since it may hold a password.
    if (typeof url !== 'string' || !/^postgres(ql)?:\/\//.test(url))
      throw badOption(`${OWNER} takes a URL that starts with postgres:// or postgresql://.`);
    this.#url = url;
  }

  async open(indexes: readonly StoredIndex[]): Promise<void> {
    if (this.#pool) throw alreadyOpen(OWNER);
    const { Pool } = loadPeer<typeof Pg>('pg', OWNER);
    const options = { connectionTimeoutMillis: CONNECT_TIMEOUT_MS, keepAlive: true, allowExitOnIdle: true };
    const pool = new Pool({ connectionString: this.#url, ...options });
    this.#pool = pool;
    // Without a listener, a lost connection would end the process. The pool drops it, and a query that was on it rejects.
    pool.on('error', () => undefined).on('connect', (client) => client.on('error', () => undefined));
    this.#indexes = indexes;
    try {
      const client = await pool.connect();
      // Ending the connection rolls back a migration that failed.
      await this.#migrate(client).finally(() => client.release(true));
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
    const [sql, values] = statements.update(id, changes, ifStamp);
    return (await this.#query(`${sql} RETURNING ${ALL_COLUMNS}`, values)).rows.map(recordOf)[0];
  }

  async delete(id: string): Promise<boolean> {
    return (await this.#query(...statements.delete(id))).rowCount === 1;
  }

  /** It asks before it creates, since even IF NOT EXISTS needs rights and locks that an ordinary start should not. */
  async #migrate(client: Pg.PoolClient): Promise<void> {
    // At a stricter level, a start that waited for the lock would not see what the one before it did.
    await client.query('BEGIN ISOLATION LEVEL READ COMMITTED');
    await client.query(`SELECT pg_advisory_xact_lock(${MIGRATION_LOCK})`);
    if (!(await exists(client, 'flintwork_schema'))) await client.query(CREATE_VERSIONS);
    const [row] = (await client.query<Row>(READ_VERSION)).rows;
    const pending = pendingMigrations(OWNER, row?.version ?? 0, this.migrations);
    for (const step of pending) await client.query(step);
    if (pending.length > 0) await client.query(writeVersion(this.migrations.length));
    for (const index of this.#indexes) {
      if (await exists(client, index.name)) continue;
      await client.query(statements.createIndex(index)).catch((error: Pg.DatabaseError) => {
        throw error.code === UNIQUE_VIOLATION ? unfitForIndex(OWNER, index) : error;
      });
    }
    await client.query('COMMIT');
  }

  async #query(sql: string, values: unknown[]): Promise<Pg.QueryResult<Row>> {
    if (!this.#pool) throw notOpen(OWNER);
    return this.#pool.query<Row>(sql, values).catch((error: Pg.DatabaseError) => {
      if (error.code === UNIQUE_VIOLATION && error.constraint) throw duplicateIn(error.constraint, this.#indexes);
      // These can quote the whole row, with its hash, and the error is about to be logged.
      delete error.detail;
      delete error.where;
      throw error;
    });
  }
}
