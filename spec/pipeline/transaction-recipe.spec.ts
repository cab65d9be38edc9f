import * as flintwork from 'flintwork';
import * as typeorm from 'typeorm';
import { askPostgres, startPostgres } from '../support/postgres';
import { loadRecipe } from '../support/recipes';
import { onBothEngines } from '../support/serve';
import { deferred, eventually } from '../support/waiting';

const { Controller, Ctx, Inject, NotFound, Param, Post } = flintwork;
type Context = flintwork.Context;

const { Transaction } = loadRecipe('transactions.md', 'transaction.ts', { flintwork, typeorm });
let inserted = deferred();

@Controller('', { interceptors: [Transaction] })
class Orders {
  constructor(@Inject(Transaction) private readonly transaction: { manager: typeorm.EntityManager }) {}

  @Post('/:ending/:id')
  async place(@Param('ending') ending: string, @Param('id') id: number, @Ctx() ctx: Context) {
    await this.transaction.manager.query('INSERT INTO orders VALUES ($1)', [id]);
    inserted.resolve();
    if (ending === 'throw') throw new NotFound();
    if (ending === 'refuse') return flintwork.forbidden();
    if (ending === 'wait') await new Promise((resolve) => ctx.signal.addEventListener('abort', resolve));
    return { id };
  }
}

let postgres: Awaited<ReturnType<typeof startPostgres>>;
beforeAll(async () => (postgres = await startPostgres()), 90_000);

onBothEngines("the manual's transaction", (serve) => {
  let url: string;
  let database: typeorm.DataSource;
  const serveOrders = (options = {}) =>
    serve({ routes: [Orders], providers: [{ provide: typeorm.DataSource, useValue: database }], ...options });
  const ids = async () => (await askPostgres(url, 'SELECT id FROM orders ORDER BY id')).map(({ id }) => id);

  async function expectRolledBack() {
    const open =
      "SELECT 1 FROM pg_stat_activity WHERE xact_start IS NOT NULL AND pid <> pg_backend_pid() AND usename = 'spec'";
    await eventually(async () => expect(await askPostgres(url, open)).toEqual([]));
    expect(await ids()).toEqual([]);
  }

  beforeEach(async () => {
    inserted = deferred();
    url = await postgres.createDatabase();
    await askPostgres(url, 'CREATE TABLE orders (id int UNIQUE DEFERRABLE INITIALLY DEFERRED)');
    // With so small a pool, a connection that is not released stops the test.
    database = await new typeorm.DataSource({ type: 'postgres', url, poolSize: 2 }).initialize();
  });
  afterEach(() => database.destroy());

  test('commits before it answers, and stores nothing of a request that fails', async () => {
    const client = await serveOrders();
    const paths = [1, 2, 3].flatMap((n) => [`/ok/${n}`, `/throw/1${n}`, `/refuse/2${n}`]);
    const answers = await Promise.all(paths.map((path) => client.post(path)));
    expect(answers.map(({ status }) => status)).toEqual([201, 404, 403, 201, 404, 403, 201, 404, 403]);
    expect(await ids()).toEqual([1, 2, 3]);
  });

  test('answers 500 when the commit fails', async () => {
    const client = await serveOrders();
    const statuses = [];
    for (const id of [1, 1, 1, 1, 2]) statuses.push((await client.post(`/ok/${id}`)).status);
    expect([statuses, await ids()]).toEqual([
      [201, 500, 500, 500, 201],
      [1, 2],
    ]);
  });

  test('rolls back at the time limit', async () => {
    const client = await serveOrders({ limits: { handlerTimeoutMs: 200 } });
    expect((await client.post('/wait/1')).status).toBe(503);
    await expectRolledBack();
  });

  test('rolls back when the client leaves', async () => {
    const client = await serveOrders();
    const leaving = new AbortController();
    const request = client.post('/wait/1', { signal: leaving.signal });
    await inserted.promise;
    leaving.abort();
    await expect(request).rejects.toThrow();
    await expectRolledBack();
  });
});
