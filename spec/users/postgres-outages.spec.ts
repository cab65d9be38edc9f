import { PostgresUserStore } from 'flintwork/users';
import { Client } from 'pg';
import { askPostgres, startPostgres } from '../support/postgres';
import { eventually, sleep } from '../support/waiting';
import { LIMITS, outageContract } from './outages';
import { failureOf, makeUsers } from './support';

let postgres: Awaited<ReturnType<typeof startPostgres>>;

beforeAll(async () => {
  postgres = await startPostgres();
}, 120_000);

describe('PostgresUserStore behind a proxy that goes silent', () => {
  outageContract(async () => {
    const url = await postgres.createDatabase();
    return { url, port: Number(new URL(url).port), Store: PostgresUserStore, buildsIndex: 'CREATE INDEX' };
  });
});

it('cancels a query that waits for a lock too long, but lets a start wait to build an index', async () => {
  const url = await postgres.createDatabase();
  const users = makeUsers({ store: new PostgresUserStore(url, LIMITS) });
  await eventually(() => users.onStart());
  const holder = new Client({ connectionString: url });
  await holder.connect();
  await holder.query('BEGIN; LOCK flintwork_users');

  expect((await failureOf(users.find())).message).toMatch(/^PostgresUserStore: no answer within \d+ ms/);
  await eventually(async () => expect(await askPostgres(url, 'SELECT 1 FROM pg_locks WHERE NOT granted')).toEqual([]));

  const indexed = makeUsers({ store: new PostgresUserStore(url, LIMITS), indexes: [{ fields: ['team'] }] });
  const release = sleep(LIMITS.timeoutMs * 1.5).then(() => holder.end());
  expect((await Promise.all([indexed.find(), release]))[0]).toEqual([]);
});

it.each([{ timeoutMs: 0 }, { timeoutMs: '5' }, { migrationTimeoutMs: NaN }, { timeout: 5 }])(
  'refuses %j',
  (options) => {
    expect(() => new PostgresUserStore('postgres://127.0.0.1/app', options as never)).toThrow(Object.keys(options)[0]);
  },
);
