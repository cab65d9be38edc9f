import { connect } from 'node:net';
import type * as Pg from 'pg';
import { ignore, loadPeer } from '../../support';
import type { Row } from './sql';
import { answerWithin, idleLimit, type TimeLimits } from './time-limits';

export type Query = (sql: string, values?: unknown[], timeoutMs?: number) => Promise<Pg.QueryResult<Row>>;

const CANCEL_REQUEST_CODE = 80_877_102;
const CANCEL_TIMEOUT_MS = 1000;

/**
 * Sends the protocol's CancelRequest. The server does not notice a closed connection while a query runs or waits for a
 * lock, so abandoned queries would use up its connections. `statement_timeout` is no substitute: PgBouncer refuses it.
 */
function cancelQuery(client: Pg.PoolClient): void {
  const { host, port, processID, secretKey } = client as unknown as Pg.Client &
    Record<'processID' | 'secretKey', number>;
  const request = Buffer.alloc(16);
  for (const [index, value] of [request.length, CANCEL_REQUEST_CODE, processID, secretKey].entries())
    request.writeInt32BE(value, index * 4);
  const socket = host.startsWith('/') ? connect(`${host}/.s.PGSQL.${port}`) : connect(port, host);
  socket.setTimeout(CANCEL_TIMEOUT_MS, () => socket.destroy());
  socket.on('error', ignore).write(request);
}

/** A pool of connections to PostgreSQL in which every wait has a limit. */
export class PostgresPool {
  readonly #owner: string;
  readonly #timeoutMs: number;
  readonly #pool: Pg.Pool;

  constructor(owner: string, url: string, limits: TimeLimits) {
    const { Pool } = loadPeer<typeof Pg>('pg', owner);
    this.#owner = owner;
    this.#timeoutMs = limits.timeoutMs;
    this.#pool = new Pool({
      connectionString: url,
      connectionTimeoutMillis: limits.timeoutMs,
      idleTimeoutMillis: idleLimit(limits),
      keepAlive: true,
      allowExitOnIdle: true,
    });
    // Without a listener, a lost connection would end the process. The pool drops it, and a query that was on it rejects.
    this.#pool.on('error', ignore).on('connect', (client) => {
      client.on('error', ignore);
      // After its goodbye, pg waits for the server to close the socket, which a silent one never does.
      const { stream } = (client as unknown as Pg.Client).connection;
      stream.once('finish', () => stream.destroy());
    });
  }

  /** The wait for a connection counts towards the limit. */
  query(sql: string, values: unknown[]): Promise<Pg.QueryResult<Row>> {
    const started = performance.now();
    return this.#withClient((client) => {
      const waitedMs = Math.floor(performance.now() - started);
      return this.#send(client, sql, values, Math.max(this.#timeoutMs - waitedMs, 1));
    });
  }

  /** Runs `work` on one connection, where each statement has a limit of its own. */
  session(work: (query: Query) => Promise<void>): Promise<void> {
    return this.#withClient((client) =>
      work((sql, values, timeoutMs = this.#timeoutMs) => this.#send(client, sql, values, timeoutMs)),
    );
  }

  end(): Promise<void> {
    return this.#pool.end();
  }

  async #withClient<T>(work: (client: Pg.PoolClient) => Promise<T>): Promise<T> {
    const client = await this.#pool.connect();
    try {
      const result = await work(client);
      client.release();
      return result;
    } catch (error) {
      // Ending the connection drops an answer that is still to come, and rolls back an open transaction.
      client.release(true);
      throw error;
    }
  }

  #send(client: Pg.PoolClient, sql: string, values: unknown[] | undefined, ms: number): Promise<Pg.QueryResult<Row>> {
    return answerWithin(this.#owner, ms, client.query<Row>(sql, values), () => cancelQuery(client));
  }
}
