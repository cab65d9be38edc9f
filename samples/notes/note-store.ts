import type { OnStart, OnStop } from 'flintwork';
import Database from 'libsql';
import type { NoteForm } from './forms';

export interface Note {
  id: number;
  title: string;
  text: string;
  /** In ISO 8601. */
  created: string;
}

/** Every query names the owner, so nobody can reach another's note by its id. */
export class NoteStore implements OnStart, OnStop {
  readonly #path: string;
  #database!: Database.Database;

  constructor(path: string) {
    this.#path = path;
  }

  onStart(): void {
    this.#database = new Database(this.#path);
    this.#database.exec(`
      CREATE TABLE IF NOT EXISTS notes (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        owner TEXT NOT NULL,
        title TEXT NOT NULL,
        text TEXT NOT NULL,
        created TEXT NOT NULL
      );
      CREATE INDEX IF NOT EXISTS notes_by_owner ON notes (owner);`);
  }

  onStop(): void {
    this.#database.close();
  }

  list(owner: string): Note[] {
    const query = 'SELECT id, title, text, created FROM notes WHERE owner = ? ORDER BY id DESC';
    return this.#database.prepare(query).all([owner]) as Note[];
  }

  add(owner: string, { title, text }: NoteForm): void {
    const query = 'INSERT INTO notes (owner, title, text, created) VALUES (?, ?, ?, ?)';
    this.#database.prepare(query).run([owner, title, text, new Date().toISOString()]);
  }

  /** Says whether there was such a note. */
  remove(owner: string, id: number): boolean {
    return this.#database.prepare('DELETE FROM notes WHERE owner = ? AND id = ?').run([owner, id]).changes > 0;
  }
}
