import { badOption } from '../errors';
import type { StoredIndex, UserRecord, UserStore, UserStoreWithTokens } from './store';

const METHODS = ['open', 'close', 'insert', 'find', 'update', 'delete'] as const;

interface Session {
  opened: Promise<void>;
  calls: Set<Promise<unknown>>;
  isReadyForTokens?: boolean;
}

/** Opens a store when it is first needed, and closes it once the calls under way have ended. */
export class Connection {
  readonly #store: UserStore;
  readonly #indexes: readonly StoredIndex[];
  #session: Session | undefined;
  #closed: Promise<void> = Promise.resolve();

  constructor(store: UserStore, indexes: readonly StoredIndex[]) {
    if (!METHODS.every((name) => typeof store?.[name] === 'function'))
      throw badOption("Users: store must be a UserStore, such as new SqliteUserStore('app.db').");
    this.#store = store;
    this.#indexes = indexes;
  }

  get supportsTokens(): boolean {
    return typeof (this.#store as Partial<UserStoreWithTokens>).updateForToken === 'function';
  }

  async prepareTokens(): Promise<void> {
    if (this.#session?.isReadyForTokens) return;
    const preparing = this.use((store) => (store as UserStoreWithTokens).prepareTokens?.());
    const session = this.#session!;
    await preparing;
    session.isReadyForTokens = true;
  }

  async findOne(where: Record<string, string>): Promise<UserRecord | undefined> {
    const [record] = await this.use((store) => store.find({ where, limit: 1 }));
    return record;
  }

  async use<T>(work: (store: UserStore) => T | Promise<T>): Promise<T> {
    this.#session ??= { opened: this.#open(), calls: new Set() };
    const { opened, calls } = this.#session;
    const call = opened.then(() => work(this.#store));
    calls.add(call);
    try {
      return await call;
    } finally {
      calls.delete(call);
    }
  }

  async close(): Promise<void> {
    const session = this.#session;
    if (!session) return this.#closed;
    this.#session = undefined;
    const closing = Promise.allSettled([session.opened, ...session.calls]).then(([opening]) =>
      opening.status === 'fulfilled' ? this.#store.close() : undefined,
    );
    // The failure is for this caller, and does not keep the store from opening again.
    this.#closed = closing.catch(() => undefined);
    await closing;
  }

  #open(): Promise<void> {
    const opened = this.#closed.then(() => this.#store.open(this.#indexes));
    // A database that was down may be up for the next call.
    opened.catch(() => {
      if (this.#session?.opened === opened) this.#session = undefined;
    });
    return opened;
  }
}
