import type { SessionStore } from 'flintwork';
import Database from 'libsql';

/** In a file, so that a restart signs nobody out. A site on several machines would use RedisSessionStore. */
export class SqliteSessionStore implements SessionStore {
  readonly #path: string;
  #database!: Database.Database;

  constructor(path: string) {
    this.#path = path;
  }

  onStart(): void {
    this.#database = new Database(this.#path);
    this.#database.exec(`
      CREATE TABLE IF NOT EXISTS sessions (id TEXT PRIMARY KEY, record TEXT NOT NULL, expires INTEGER NOT NULL);
      CREATE INDEX IF NOT EXISTS sessions_by_expiry ON sessions (expires);`);
  }

  onStop(): void {
    this.#database.close();
  }

  get(id: string): string | undefined {
    const query = 'SELECT record FROM sessions WHERE id = ? AND expires > unixepoch()';
    const [row] = this.#database.prepare(query).all([id]) as { record: string }[];
    return row?.record;
  }

  add(id: string, record: string, ttl: number): void {
    this.#database.exec('DELETE FROM sessions WHERE expires <= unixepoch()');
    const query = 'INSERT OR IGNORE INTO sessions (id, record, expires) VALUES (?, ?, unixepoch() + ?)';
    this.#database.prepare(query).run([id, record, ttl]);
  }

  /** An empty record marks a session that has ended, and stays empty. */
  replace(id: string, record: string, ttl: number): boolean {
    const query = `UPDATE sessions SET record = ?, expires = unixepoch() + ?
      WHERE id = ? AND record <> '' AND expires > unixepoch()`;
    return this.#database.prepare(query).run([record, ttl, id]).changes > 0;
  }
}
