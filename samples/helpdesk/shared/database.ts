import { type HealthCheck, Injectable, type OnStop } from 'flintwork';
import { DataSource, type EntityManager } from 'typeorm';
import { Tenant } from '../tenants/tenant';

@Injectable()
export class Database implements OnStop, HealthCheck {
  readonly #source: DataSource;
  #lastInLine: Promise<unknown> = Promise.resolve();

  constructor(source: DataSource) {
    this.#source = source;
  }

  /** The data source is closed after this, so work that is still in line gets to finish. */
  async onStop(): Promise<void> {
    await this.#lastInLine;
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
