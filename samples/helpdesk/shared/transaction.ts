import { type Context, Injectable, type Interceptor } from 'flintwork';
import type { EntityManager } from 'typeorm';
import { Database } from './database';

/** The request's transaction, which is committed before the answer is made. A handler rolls it back by throwing. */
@Injectable({ scope: 'request' })
export class Transaction implements Interceptor {
  #manager: EntityManager | undefined;

  constructor(private readonly database: Database) {}

  get manager(): EntityManager {
    if (!this.#manager) throw new Error('No transaction is open. List Transaction in interceptors.');
    return this.#manager;
  }

  intercept(_ctx: Context, next: () => Promise<unknown>): Promise<unknown> {
    return this.database.transaction(async (manager) => {
      this.#manager = manager;
      try {
        return await next();
      } finally {
        this.#manager = undefined;
      }
    });
  }
}
