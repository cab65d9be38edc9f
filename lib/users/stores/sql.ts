// The statements that SQLite and PostgreSQL share.
import type { StoredIndex, TokenStamps, UserQuery, UserRecord } from '../store';
import type { SchemaName } from './schema';

export type Row = Record<string, unknown>;
export type Statement = [sql: string, values: unknown[]];

/** What the two databases spell differently. */
export interface Dialect {
  placeholder(position: number): string;
  /** The JSON at these steps into `fields`; SQL's NULL where that is missing or JSON's null. */
  field(steps: readonly string[]): string;
  /** `fields` with these members replaced. `bind` gives the placeholder for a value. */
  merged(fields: UserRecord['fields'], bind: (value: unknown) => string): string;
}

const COLUMNS = {
  id: 'id',
  email: 'email',
  emailKey: 'email_key',
  username: 'username',
  usernameKey: 'username_key',
  passwordHash: 'password_hash',
  securityStamp: 'security_stamp',
  firstName: 'first_name',
  lastName: 'last_name',
  lastLogin: 'last_login',
  isActive: 'is_active',
  isStaff: 'is_staff',
  isSuperuser: 'is_superuser',
  fields: 'fields',
} satisfies Record<keyof UserRecord, string>;

/** Any process may add the last two at any time, so a statement that reads asks for `*`. */
const POSSIBLE_COLUMNS = {
  ...COLUMNS,
  emailStamp: 'email_stamp',
  verificationStamp: 'verification_stamp',
} satisfies Record<keyof (UserRecord & TokenStamps), string>;

export const CREATE_VERSIONS =
  'CREATE TABLE IF NOT EXISTS flintwork_schema (name TEXT PRIMARY KEY, version INTEGER NOT NULL)';

export function readVersion(name: SchemaName): string {
  return `SELECT version FROM flintwork_schema WHERE name = '${name}'`;
}

export function writeVersion(name: SchemaName, version: number): string {
  return `INSERT INTO flintwork_schema (name, version) VALUES ('${name}', ${version})
    ON CONFLICT (name) DO UPDATE SET version = excluded.version`;
}

/** Names go into the text of a statement, so they are checked here as well as where they came in. */
export function identifier(name: string): string {
  if (/^\w+$/.test(name)) return name;
  throw new TypeError(`${JSON.stringify(name)} cannot be the name of a user's field.`);
}

function columnOf(member: string): string {
  if (Object.hasOwn(POSSIBLE_COLUMNS, member)) return POSSIBLE_COLUMNS[member as keyof typeof POSSIBLE_COLUMNS];
  throw new TypeError(`A user's record has no member ${JSON.stringify(member)}.`);
}

/** Both databases take a flag as 0 or 1, and a time as ISO text. */
function parameterOf(value: unknown): unknown {
  if (typeof value === 'boolean') return Number(value);
  if (typeof value !== 'object' || value === null) return value;
  return (value as Partial<Date>).toISOString?.() ?? JSON.stringify(value);
}

export function recordOf(row: Row): UserRecord {
  const present = Object.entries(POSSIBLE_COLUMNS).filter(([, column]) => column in row && row[column] !== null);
  const record = Object.fromEntries(present.map(([member, column]) => [member, row[column]]));
  return {
    ...record,
    lastLogin: row.last_login === null ? null : new Date(row.last_login as string | Date),
    isActive: Boolean(row.is_active),
    isStaff: Boolean(row.is_staff),
    isSuperuser: Boolean(row.is_superuser),
    fields: typeof row.fields === 'string' ? JSON.parse(row.fields) : row.fields,
  } as UserRecord;
}

export class UserStatements {
  readonly #dialect: Dialect;

  constructor(dialect: Dialect) {
    this.#dialect = dialect;
  }

  createIndex({ name, paths, unique }: StoredIndex): string {
    const keys = paths.map((path) => `(${this.#expression(path)})`).join(', ');
    return `CREATE ${unique ? 'UNIQUE ' : ''}INDEX IF NOT EXISTS ${identifier(name)} ON flintwork_users (${keys})`;
  }

  insert(record: UserRecord): Statement {
    return this.#build((bind) => {
      const values = Object.keys(COLUMNS).map((member) => bind(record[member as keyof UserRecord]));
      return `INSERT INTO flintwork_users (${Object.values(COLUMNS).join(', ')}) VALUES (${values.join(', ')})`;
    });
  }

  find({ where, ids, after, limit }: UserQuery): Statement {
    return this.#build((bind) => {
      const conditions = this.#conditions(where, bind);
      if (ids) conditions.push(`id IN (${ids.map(bind).join(', ')})`);
      if (after !== undefined) conditions.push(`id > ${bind(after)}`);
      const filter = conditions.length > 0 ? `WHERE ${conditions.join(' AND ')}` : '';
      return `SELECT * FROM flintwork_users ${filter} ORDER BY id LIMIT ${bind(limit)}`;
    });
  }

  update(id: string, { fields, ...members }: Partial<UserRecord>, expected: UserQuery['where']): Statement {
    return this.#build((bind) => {
      const sets = Object.entries(members).map(([member, value]) => `${columnOf(member)} = ${bind(value)}`);
      if (fields) sets.push(`fields = ${this.#dialect.merged(fields, bind)}`);
      const conditions = this.#conditions({ id, ...expected }, bind);
      return `UPDATE flintwork_users SET ${sets.join(', ')} WHERE ${conditions.join(' AND ')}`;
    });
  }

  delete(id: string): Statement {
    return this.#build((bind) => `DELETE FROM flintwork_users WHERE id = ${bind(id)}`);
  }

  #conditions(where: UserQuery['where'], bind: (value: unknown) => string): string[] {
    return Object.entries(where).map(([path, value]) => {
      if (value === null) return `${this.#expression(path)} IS NULL`;
      return `${this.#expression(path)} = ${bind(path.includes('.') ? JSON.stringify(value) : value)}`;
    });
  }

  #expression(path: string): string {
    const [member, ...steps] = path.split('.');
    return member === 'fields' && steps.length > 0 ? this.#dialect.field(steps.map(identifier)) : columnOf(path);
  }

  #build(write: (bind: (value: unknown) => string) => string): Statement {
    const values: unknown[] = [];
    const sql = write((value) => {
      values.push(parameterOf(value));
      return this.#dialect.placeholder(values.length);
    });
    return [sql, values];
  }
}
