import type { OnStart, OnStop } from 'flintwork';
import Libsql from 'libsql';
import { SCHEMA } from './schema';
import { isStorable, type Sql } from './sql';

/** Its calls are synchronous, so no other request comes between a check and the write that follows it. */
export class Database implements OnStart, OnStop {
  readonly #path: string;
  #connection!: Libsql.Database;

  constructor(path: string) {
    this.#path = path;
  }

  onStart(): void {
    this.#connection = new Libsql(this.#path);
    this.#connection.exec('PRAGMA journal_mode = WAL; PRAGMA foreign_keys = ON');
    this.#connection.exec(SCHEMA);
  }

  onStop(): void {
    this.#connection.close();
  }

  all<Row>({ text, values }: Sql): Row[] {
    // No row holds text that cannot be stored, and NULL equals nothing. Cut short, it might find another row.
    return this.#connection.prepare(text).all(values.map((value) => (isStorable(value) ? value : null))) as Row[];
  }

  first<Row>(query: Sql): Row | undefined {
    return this.all<Row>(query)[0];
  }

  /** Gives the id of the last row that was inserted. */
  run({ text, values }: Sql): number {
    // The DTOs refuse such text. Should one ever forget to, an error is better than a loss.
    if (!values.every(isStorable)) throw new TypeError('Text with a NUL or a lone surrogate cannot be stored.');
    return Number(this.#connection.prepare(text).run([...values]).lastInsertRowid);
  }

  transaction<T>(work: () => T): T {
    return this.#connection.transaction(work).immediate();
  }
}
