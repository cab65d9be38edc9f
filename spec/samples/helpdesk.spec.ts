import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { createTestClient, type TestClient } from 'flintwork/testing';
import { DataSource } from 'typeorm';
import { createApp } from '../../samples/helpdesk/app';
import { Clock } from '../../samples/helpdesk/shared/clock';
import { Database } from '../../samples/helpdesk/shared/database';
import { Settings } from '../../samples/helpdesk/shared/settings';
import { TenantService } from '../../samples/helpdesk/tenants/tenant-service';
import { StaleTickets } from '../../samples/helpdesk/tickets/stale-tickets';
import { routeCountsOf } from '../metrics/samples';
import { expectValid } from '../openapi/support';
import { ENGINES } from '../support/engines';
import { folderWith } from '../support/folders';

const SCRIPT = join(__dirname, '../../.out/samples/helpdesk/add-tenant.js');
const METRICS_TOKEN = 'a-token-for-prometheus';

let client: TestClient;
let folder: string;
let now: Date;

async function start(engine: (typeof ENGINES)[number]) {
  folder = folderWith({ 'helpdesk.env': '\uFEFFDATABASE_FILE=desk.sqlite\r\n' });
  now = new Date('2030-01-01');
  const settings = { ...new Settings(), databaseFile: join(folder, 'desk.sqlite'), metricsToken: METRICS_TOKEN };
  const providers = [
    { provide: Settings, useValue: settings },
    { provide: Clock, useValue: { now: () => now } },
  ];
  // `fetch` cannot set Host, so the tests stand in for a proxy.
  client = await createTestClient(createApp({ engine, logger: false, trustProxy: true, scheduler: false }), {
    providers,
  });
}

function caller(tenant: string, key?: string) {
  const headers = { 'x-forwarded-host': `${tenant}.localhost`, ...(key && { authorization: `Bearer ${key}` }) };
  return (method: string, path: string, json?: object) => client.request(method, path, { headers, json });
}

async function addTenant(name: string, plan: 'free' | 'pro') {
  const key = await client.app.resolve(TenantService).add(name, plan);
  return Object.assign(caller(name, key), { key });
}

afterEach(() => client.close());

describe.each(ENGINES)('samples/helpdesk (%s engine)', (engine) => {
  beforeEach(() => start(engine));

  test('creates, changes and lists tickets', async () => {
    const acme = await addTenant('acme', 'pro');
    const ticket = { id: 1, title: 'Fire', priority: 1, isOpen: true, changedAt: now.toISOString() };
    const created = await acme('POST', '/tickets', { title: 'Fire', priority: 1 });
    expect([created.status, created.json()]).toEqual([201, ticket]);
    expect((await acme('POST', '/tickets', { title: 'Smoke' })).json()).toMatchObject({ id: 2, priority: 3 });

    const closed = { ...ticket, isOpen: false };
    expect((await acme('PATCH', '/tickets/1', { isOpen: false })).json()).toEqual(closed);
    expect((await acme('GET', '/tickets?isOpen=false')).json()).toEqual({ items: [closed], total: 1 });
    expect((await acme('GET', '/tickets?limit=1&offset=1')).json()).toMatchObject({ items: [{ id: 2 }], total: 2 });
    expect((await acme('GET', '/tickets/1.csv')).text).toBe('id,title,priority,isOpen\r\n1,Fire,1,false\r\n');

    for (const body of [
      { tenant: 'other' },
      { id: 7 },
      { title: null },
      { title: 'a\0b' },
      { title: '\ud800' },
      { priority: 9 },
    ])
      expect((await acme('PATCH', '/tickets/1', body)).status).toBe(400);
  });

  test('keeps tenants and plans apart', async () => {
    const [acme, bolt] = [await addTenant('acme', 'pro'), await addTenant('bolt', 'free')];
    await acme('POST', '/tickets', { title: 'Ours' });
    await bolt('POST', '/tickets', { title: 'Theirs' });
    const answers = [
      await bolt('GET', '/tickets/1'),
      await bolt('PATCH', '/tickets/1', { title: 'Mine' }),
      await bolt('GET', '/tickets/2.csv'),
      await caller('acme', bolt.key)('GET', '/tickets'),
      await caller('acme')('GET', '/tickets'),
      await caller('nobody')('GET', '/about'),
      await client.get('/tickets'),
    ];
    expect(answers.map(({ status }) => status)).toEqual([404, 404, 403, 401, 401, 404, 404]);
    expect((await bolt('GET', '/tickets?tenant=acme')).json()).toMatchObject({ items: [{ id: 2 }], total: 1 });

    expect((await bolt('GET', '/about/me')).json()).toEqual({ name: 'bolt', plan: 'free', maxOpenTickets: 3 });
    expect((await caller('bolt')('GET', '/about/me')).status).toBe(401);
    for (const state of ['MISS', 'HIT']) {
      const abouts = [await caller('acme')('GET', '/about'), await caller('bolt')('GET', '/about')];
      expect(abouts.map((about) => [about.headers['x-cache'], about.json()])).toEqual([
        [state, { name: 'acme', plan: 'pro' }],
        [state, { name: 'bolt', plan: 'free' }],
      ]);
    }
  });

  test('rolls back only the requests that fail, among concurrent ones', async () => {
    const [acme, bolt] = [await addTenant('acme', 'pro'), await addTenant('bolt', 'free')];
    const posts = Array.from({ length: 8 }, () => [bolt, acme].map((send) => send('POST', '/tickets', { title: 'A' })));
    const statuses = (await Promise.all(posts.flat())).map(({ status }) => status);
    expect(statuses.sort()).toEqual([...Array(11).fill(201), ...Array(5).fill(409)]);
    expect((await bolt('GET', '/tickets')).json()).toMatchObject({ total: 3 });
    expect((await acme('GET', '/tickets')).json()).toMatchObject({ total: 8 });
  });

  test('answers 500 and stores nothing when the commit fails', async () => {
    const acme = await addTenant('acme', 'pro');
    await client.app.resolve(Database).transaction(async (manager) => {
      await manager.query('CREATE TABLE audit (who TEXT REFERENCES tenant (name) DEFERRABLE INITIALLY DEFERRED)');
      await manager.query(
        'CREATE TRIGGER audit AFTER INSERT ON ticket BEGIN INSERT INTO audit VALUES (new.title); END',
      );
    });
    expect((await acme('POST', '/tickets', { title: 'nobody' })).status).toBe(500);
    expect((await acme('POST', '/tickets', { title: 'acme' })).status).toBe(201);
    expect((await acme('GET', '/tickets')).json()).toMatchObject({ items: [{ title: 'acme' }], total: 1 });
  });

  test('serves its health, its metrics and its document', async () => {
    await (
      await addTenant('acme', 'pro')
    )('GET', '/tickets/7');
    expect((await client.get('/health/ready')).json()).toEqual({ status: 'ok', checks: { database: 'ok' } });
    expect((await client.get('/metrics', { headers: { authorization: 'Bearer wrong' } })).status).toBe(401);
    const { text } = await client.get('/metrics', { headers: { authorization: `Bearer ${METRICS_TOKEN}` } });
    expect(routeCountsOf(text)).toEqual({ 'GET /tickets/:id 404': 1, 'GET /health/ready 200': 1 });
    await expectValid(await client.app.openapi());
  });
});

test("samples/helpdesk's job closes the tickets that are stale", async () => {
  await start('native');
  const acme = await addTenant('acme', 'pro');
  await acme('POST', '/tickets', { title: 'Old' });
  now = new Date('2030-01-20');
  await acme('POST', '/tickets', { title: 'New' });
  now = new Date('2030-02-01');
  await client.app.resolve(StaleTickets).close();
  expect((await acme('GET', '/tickets?isOpen=true')).json()).toMatchObject({ items: [{ title: 'New' }], total: 1 });
});

test('samples/helpdesk closes its data source', async () => {
  await start('native');
  const source = client.app.resolve(DataSource);
  await client.close();
  expect(source.isInitialized).toBe(false);
});

test("samples/helpdesk's script adds a tenant to the running server, reading an env file", async () => {
  await start('native');
  const run = (...args: string[]) => promisify(execFile)(process.execPath, [SCRIPT, ...args], { cwd: folder });
  const { stdout } = await run('acme', 'pro');
  expect((await caller('acme', stdout.trim())('GET', '/tickets')).json()).toEqual({ items: [], total: 0 });
  await expect(run('acme')).rejects.toMatchObject({ code: 1, stderr: expect.stringContaining('already a tenant') });
}, 60_000);
