import { ApiKeyAuth, Health, type HealthOptions, Injectable } from 'flintwork';
import { LEVEL, onBothEngines, startError } from '../support/serve';
import { deferred, eventually } from '../support/waiting';

@Injectable()
class Database {
  isUp = true;

  async check() {
    if (!this.isUp) throw new Error('password authentication failed');
  }
}

onBothEngines('Health', (serve) => {
  const serveHealth = (options?: HealthOptions) => serve({ extensions: [new Health(options)], providers: [Database] });

  test('readiness follows the checks, and tells their errors only to the log', async () => {
    const client = await serveHealth({ checks: { disk: () => 0, database: Database } });
    const ready = async () => {
      const response = await client.get('/health/ready');
      return [response.status, response.json()];
    };
    expect(await ready()).toEqual([200, { status: 'ok', checks: { disk: 'ok', database: 'ok' } }]);

    client.app.resolve(Database).isUp = false;
    await ready();
    expect(await ready()).toEqual([503, { status: 'failed', checks: { disk: 'ok', database: 'failed' } }]);
    expect(client.logged(LEVEL.error)).toMatchObject([{ err: { message: 'password authentication failed' } }]);
    expect((await client.get('/health/live')).status).toBe(200);

    client.app.resolve(Database).isUp = true;
    expect((await ready())[0]).toBe(200);
  });

  test("a check fails by giving one of Terminus's failures", async () => {
    const checks = {
      down: () => ({ status: 'down' }),
      keyed: async () => ({ disk: { status: 'up' }, redis: { status: 'down', message: 'refused' } }),
      whole: () => ({ status: 'error', details: {} }),
      up: () => ({ redis: { status: 'up' }, rows: null }),
    };
    const client = await serveHealth({ checks });
    const { checks: statuses } = (await client.get('/health/ready')).json();
    expect(statuses).toEqual({ down: 'failed', keyed: 'failed', whole: 'failed', up: 'ok' });
    expect(client.logged(LEVEL.error).map(({ err }) => err.message)).toContainEqual(expect.stringContaining('refused'));
  });

  test('a check fails by giving false, throwing or hanging', async () => {
    const checks = { no: () => false, broken: () => JSON.parse('{'), hung: () => new Promise(() => {}) };
    const client = await serveHealth({ path: '/-', checks, timeoutMs: 20 });
    expect((await client.get('/-/ready')).json()).toEqual({
      status: 'failed',
      checks: { no: 'failed', broken: 'failed', hung: 'failed' },
    });
  });

  test('probes that overlap share one run of a check', async () => {
    const answer = deferred();
    const check = jest.fn(() => answer.promise);
    const client = await serveHealth({ checks: { slow: () => check() }, timeoutMs: Infinity });
    const probes = Promise.all([1, 2, 3].map(() => client.get('/health/ready')));
    await eventually(() => client.app.stats().requests === 3);
    answer.resolve();
    expect((await probes).map(({ status }) => status)).toEqual([200, 200, 200]);
    expect(check).toHaveBeenCalledTimes(1);
  });

  test("liveness is never stored, and the app's guards, interceptors and filters leave it alone", async () => {
    const client = await serve({
      extensions: [new Health()],
      middleware: [new ApiKeyAuth({ keys: ['k'.repeat(32)] })],
      filterResponses: true,
      interceptors: [async (_, next) => ({ data: await next() })],
    });
    await client.get('/health/live');
    const response = await client.get('/health/live');
    expect([response.json(), response.headers['cache-control']]).toEqual([{ status: 'ok' }, 'no-store']);
    expect((await client.get('/health/ready')).status).toBe(200);
    expect(client.app.stats().directHits).toBe(0);
    expect((await client.app.openapi()).paths).toEqual({});
  });

  test('readiness fails from the first moment of closing, and passes after a new start', async () => {
    const client = await serveHealth();
    const proceed = deferred();
    client.app.hook('beforeServerStop', () => proceed.promise);
    const closed = client.close();
    const [ready, live] = [await client.get('/health/ready'), await client.get('/health/live')];
    proceed.resolve();
    await closed;
    expect([ready.status, ready.json(), live.status]).toEqual([503, { status: 'closing' }, 200]);

    const { url } = await client.app.listen({ port: 0, signals: false });
    expect((await fetch(`${url}/health/ready`)).status).toBe(200);
  });

  test('closeDelayMs keeps the port open for the probe that learns of it', async () => {
    const client = await serveHealth({ closeDelayMs: 1500 });
    const closed = client.close();
    expect((await client.get('/health/ready')).status).toBe(503);
    await closed;
  });
});

test.each([{ checks: [] }, { checks: { db: undefined } }, { timeoutMs: 0 }, { closeDelayMs: -1 }, { check: {} }])(
  'Health(%j) is refused',
  (options) => {
    expect(() => new Health(options as never)).toThrow(/^Health/);
  },
);

test('a class without check() stops the start', async () => {
  @Injectable()
  class Mailer {}
  const error = await startError({ extensions: [new Health({ checks: { mail: Mailer as never } })] });
  expect(error.message).toBe('Health: Mailer has no method check().');
});
