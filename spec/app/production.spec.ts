import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Cache, type Context, Controller, Ctx, Get, StaticCache } from 'flintwork';
import { launchProgram } from '../support/programs';
import { get, post, RawClient } from '../support/raw-client';
import { LEVEL, onBothEngines } from '../support/serve';
import { eventually, sleep } from '../support/waiting';

const PROGRAM = join(__dirname, 'fixtures/server.js');
const launch = (settings: object) => launchProgram(PROGRAM, settings);

/** Keeps one connection busy until the server says to stop using it. Any request without its answer fails the test. */
async function keepAsking(port: number, request: string, progress: { answers: number }) {
  const client = await RawClient.connect(port);
  for (let count = 0; count < 100_000; count++) {
    const { status, headers } = await client.request(request);
    expect(status).toBeLessThan(300);
    progress.answers++;
    if (headers.connection === 'close') return client.destroy();
  }
  throw new Error('The server never began to close.');
}

async function askOnce(port: number, path: string) {
  const client = await RawClient.connect(port);
  return (await client.request(get(path)).finally(() => client.destroy())).body;
}

onBothEngines('in production', (serve, engine) => {
  it.each([
    ['SIGTERM', undefined],
    ['SIGINT', undefined],
    ['SIGTERM', 2],
  ] as const)(
    '%s drains and exits 0, losing no request under load (workers: %s)',
    async (signal, workers) => {
      const child = launch({ app: { engine }, listen: { workers } });
      const { port } = await child.first('address');
      const progress = { answers: 0 };
      const load = Promise.all(
        Array.from({ length: 16 }, (_, index) =>
          keepAsking(port, index % 2 ? get('/pid') : post('/work', ''), progress),
        ),
      );
      await eventually(() => expect(progress.answers).toBeGreaterThan(300));
      child.kill(signal);
      await load;
      expect([await child.ended, child.all('stopped').length]).toEqual([[0, null], workers ?? 1]);
    },
    60_000,
  );

  it('SIGTERM lets a client that pauses for a second have all of a large answer', async () => {
    const child = launch({ app: { engine } });
    const client = await RawClient.connect((await child.first('address')).port);
    await client.send(get('/large')).until('\r\n\r\n');
    client.socket.pause();
    child.kill('SIGTERM');
    await sleep(1000);
    client.socket.resume();
    expect((await client.rest()).length).toBe(30 * 1024 * 1024);
    client.destroy();
    expect(await child.ended).toEqual([0, null]);
  }, 60_000);

  it('logs once that it has run out of descriptors, and serves again when some are free', async () => {
    const child = launch({ app: { engine, logger: true } });
    const { port } = await child.first('address');
    execFileSync('prlimit', [`--pid=${child.pid}`, '--nofile=64']);
    const clients = await Promise.all(Array.from({ length: 80 }, () => RawClient.connect(port)));
    expect(await child.first('err')).toMatchObject({ code: 'EMFILE' });
    // Long enough for another check.
    await sleep(1200);
    expect(child.all('msg').filter((message) => message.includes('No file descriptor is left'))).toHaveLength(1);
    for (const client of clients) client.destroy();
    await eventually(async () => expect(await askOnce(port, '/pid')).toBe(String(child.pid)));
  }, 60_000);

  it('workers share the port, and one that dies is replaced', async () => {
    const child = launch({ app: { engine }, listen: { workers: 2 } });
    const { port } = await child.first('address');
    const seen = new Set<string>();
    const sees = (count: number) =>
      eventually(async () => expect(seen.add(await askOnce(port, '/pid')).size).toBe(count), 30_000);
    await sees(2);
    const client = await RawClient.connect(port);
    for (let round = 0; round < 2; round++) await client.request(get('/pid'));
    expect(JSON.parse((await client.request(get('/stats'))).body).directHits).toBeGreaterThan(0);
    client.destroy();
    process.kill(Number([...seen][0]), 'SIGKILL');
    await sees(3);
    await askOnce(port, '/close');
    await sees(4);
    expect(seen.has(String(child.pid))).toBe(false);
    expect(await launch({ app: { engine }, listen: { workers: 2, port } }).first('failed')).toBe('EADDRINUSE');
  }, 60_000);

  it('a connection that was on its way to a worker that dies is closed', async () => {
    const child = launch({ app: { engine }, listen: { workers: 2 } });
    const { port } = await child.first('address');
    const pid = Number(await askOnce(port, '/pid'));
    process.kill(pid, 'SIGSTOP');
    await eventually(() => expect(readFileSync(`/proc/${pid}/stat`, 'utf8')).toContain(') T '));
    // Some of these go to the stopped worker, and the other answers the rest.
    const outcomes: string[] = [];
    const asked = Array.from({ length: 32 }, async () => {
      outcomes.push(await askOnce(port, '/pid').catch(() => 'closed'));
    });
    try {
      await eventually(() => expect(outcomes.length).toBeGreaterThanOrEqual(3));
    } finally {
      process.kill(pid, 'SIGKILL');
    }
    await Promise.all(asked);
    expect(outcomes).toContain('closed');
    // The dead worker's replacement is starting. Node would print EPIPE there if the primary were killed now.
    child.kill('SIGTERM');
    await child.ended;
  }, 30_000);

  it("OpenTelemetry's HTTP instrumentation sees an uncached request", async () => {
    const child = launch({ app: { engine }, trace: true });
    await askOnce((await child.first('address')).port, '/stats');
    expect(await child.first('span')).toMatchObject({ 'url.path': '/stats', 'http.response.status_code': 200 });
  });

  @Controller()
  class Routes {
    @Get('/static') @Cache(StaticCache) static() {}
    @Get('/id') id(@Ctx() ctx: Context) {
      return ctx.request.id;
    }
    @Get('/fail') fail() {
      throw new Error('failed');
    }
  }

  it('logs its start, and one line for each request with its id and without its query', async () => {
    const client = await serve({ routes: [Routes] });
    const id = (await client.get('/id?token=secret', { headers: { 'x-request-id': 'chosen' } })).text;
    const failed = await client.get('/fail');
    await eventually(() => expect(client.logged(LEVEL.info)).toHaveLength(3));
    expect(client.logs).toMatchObject([
      { msg: `Listening at ${client.url} on the ${engine} engine; API docs at ${client.url}/docs/swagger` },
      { reqId: id, method: 'GET', path: '/id', status: 200, ms: expect.any(Number), ip: '127.0.0.1' },
      { reqId: failed.headers['x-request-id'], err: { message: 'failed' } },
      { reqId: failed.headers['x-request-id'], status: 500 },
    ]);
    expect(JSON.stringify(client.logs)).not.toMatch(/secret|chosen/);
    const proxied = await serve({ routes: [Routes], trustProxy: true });
    expect((await proxied.get('/id', { headers: { 'x-request-id': 'chosen' } })).text).toBe('chosen');
  });

  it('counts direct hits too, also after closing', async () => {
    const client = await serve({ routes: [Routes] });
    for (const path of ['/static', '/static', '/static', '/nowhere']) await client.get(path);
    await client.close();
    expect(client.app.stats()).toEqual({
      requests: 4,
      directHits: 2,
      nativeHits: client.app.engine === 'native' ? 2 : 0,
      cache: { hits: 2, misses: 1, errors: 0 },
    });
  });
});

describe('a signal', () => {
  it('exits 1 if closing fails', async () => {
    const child = launch({ failStop: true });
    await child.first('address');
    child.kill('SIGTERM');
    expect(await child.ended).toEqual([1, null]);
  });

  it('that is repeated later ends the process at once', async () => {
    const child = launch({ app: { limits: { closeTimeoutMs: 60_000 } } });
    const stuck = askOnce((await child.first('address')).port, '/stuck').catch(() => 'dropped');
    await child.first('stuck');
    for (let count = 0; count < 30 && child.kill('SIGINT'); count++) await sleep(400);
    expect([await child.ended, await stuck]).toEqual([[130, null], 'dropped']);
  });

  it('ends a start that hangs', async () => {
    const child = launch({ hangStart: true, app: { limits: { closeTimeoutMs: 100 } } });
    await child.first('starting');
    child.kill('SIGTERM');
    expect(await child.ended).toEqual([1, null]);
  });

  it('is left alone with signals: false', async () => {
    const child = launch({ listen: { signals: false } });
    await child.first('address');
    child.kill('SIGTERM');
    expect(await child.ended).toEqual([null, 'SIGTERM']);
  });
});

it('logs are lines of text in a terminal', () => {
  const program = `
    process.stdout.isTTY = true;
    const app = new (require('flintwork').App)();
    app.listen({ port: 0 }).then(({ url }) => fetch(url + '/x')).then(() => app.close());`;
  const output = execFileSync(process.execPath, ['-e', program], {
    cwd: __dirname,
    env: { ...process.env, NO_COLOR: '1' },
  });
  expect(output.toString()).toMatch(
    /^\[[\d:]+\] INFO: Listening at .*\n\[[\d:]+\] INFO: GET \/x 404 [\d.]+ ms \[[\w-]+\]\s*$/,
  );
});
