import { type HealthCheck, Injectable, type OnStart, type OnStop } from 'flintwork';
import Libsql from 'libsql';
import { DataSource, type EntityManager } from 'typeorm';
import { Tenant } from '../tenants/tenant';
import { Ticket } from '../tickets/ticket';
import { Settings } from './settings';

@Injectable()
export class Database implements OnStart, OnStop, HealthCheck {
  readonly #source: DataSource;
  #lastInLine: Promise<unknown> = Promise.resolve();

  constructor(settings: Settings) {
    this.#source = new DataSource({
      type: 'better-sqlite3',
      driver: Libsql,
      database: settings.databaseFile,
      enableWAL: true,
      entities: [Tenant, Ticket],
      synchronize: true,
    });
  }

  async onStart(): Promise<void> {
    await this.#source.initialize();
  }

  async onStop(): Promise<void> {
    await this.#inTurn(() => this.#source.destroy());
  }

  async check(): Promise<void> {
    await this.read((manager) => manager.exists(Tenant));
  }

  read<T>(work: (manager: EntityManager) => Promise<T>): Promise<T> {
    return this.#inTurn(() => work(this.#source.manager));
  }

  /** Commits if `work` resolves, and rolls back if it rejects. Inside it, query only through `manager`. */
  transaction<T>(work: (manager: EntityManager) => Promise<T>): Promise<T> {
    return this.#inTurn(() =>
      this.#source.transaction(async (manager) => {
        // This takes the write lock. SQLite waits for another process's lock only if the transaction has not read yet.
        await manager.query('DELETE FROM tenant WHERE false');
        return work(manager);
      }),
    );
  }

  /** TypeORM has one connection to SQLite, so a query that did not wait would join another request's transaction. */
  #inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.#lastInLine.then(work);
    this.#lastInLine = result.catch(() => undefined);
    return result;
  }
}
