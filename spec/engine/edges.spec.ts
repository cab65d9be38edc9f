import { AsyncLocalStorage } from 'node:async_hooks';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Body, Cache, Compression, Controller, Get, HttpResponse, Post, StaticCache, WebSocket } from 'flintwork';
import { ENGINES } from '../support/engines';
import { startNginx, startNginxWith } from '../support/proxies';
import { get, head } from '../support/raw-client';
import { makeApp } from '../support/serve';
import { eventually } from '../support/waiting';
import { connect, direct, MIB, serve, sleep } from './harness';

const MODIFIED = 'Mon, 01 Jan 2024 00:00:00 GMT';
const EARLIER = 'Sun, 31 Dec 2023 00:00:00 GMT';
let assigned: Record<string, string | string[]> = {};

@Controller()
class Routes {
  @Get('/page') @Cache(StaticCache) page() {
    return new HttpResponse('a'.repeat(4000), { headers: { 'last-modified': MODIFIED } });
  }

  @Get('/assigned') @Cache(StaticCache) assigned() {
    const response = new HttpResponse('stored');
    Object.assign(response.headers, assigned);
    return response;
  }

  @WebSocket('/socket') socket() {}

  @Post('/upload') upload(@Body({ unchecked: true }) body: unknown) {
    return body;
  }
}

function manualsNginx(port: number, appPort: number): string {
  const manual = readFileSync(join(__dirname, '../../docs/deployment.md'), 'utf8');
  const block = /```nginx\n([^`]+)```/.exec(manual)![1]!;
  return block.replace(':3000;', `:${appPort};`).replace('listen 80;', `listen 127.0.0.1:${port};`);
}

describe.each(ENGINES)('the %s engine', (engine) => {
  async function start(compresses = false) {
    const app = makeApp({ engine, routes: [Routes], middleware: compresses ? [new Compression()] : [] });
    const { port } = await app.listen({ port: 0, signals: false });
    return { port, client: await connect(port) };
  }

  test("keeps what a socket's listener enters from other connections", async () => {
    const storage = new AsyncLocalStorage<string>();
    const served = await serve(engine, (_, response) => response.end(String(storage.getStore())));
    served.server.on('upgrade', (_, socket) => {
      socket.on('end', () => socket.destroy()).write('ready\n');
      socket.on('data', (name) => {
        socket.write(`${storage.getStore()}\n`);
        storage.enterWith(String(name));
      });
    });
    for (const name of ['a', 'b']) {
      const client = (await served.connect()).send(get('/', 'Connection: upgrade', 'Upgrade: test'));
      await client.until('\n');
      expect(await client.send(name).until('\n')).toBe('undefined');
    }
    expect((await (await served.connect()).request(get('/'))).body).toBe('undefined');
  });

  test.each([{ 'x-name': 'a\r\nset-cookie: x=1' }, { 'x-name': ['a', 'b\nc'] }, { 'x\r\nset-cookie': 'x=1' }])(
    'answers 500 for the assigned header %j, and stores nothing',
    async (headers) => {
      for (const compresses of [false, true]) {
        const { client } = await start(compresses);
        assigned = headers as typeof assigned;
        for (let round = 0; round < 2; round++) expect((await client.request(get('/assigned'))).status).toBe(500);
        assigned = {};
        expect(await client.request(get('/assigned'))).toMatchObject({ status: 200, headers: { 'x-cache': 'MISS' } });
      }
    },
  );

  test('finishes a large answer to a client that pauses beyond the grace of a close', async () => {
    const body = Buffer.alloc(30 * MIB);
    const served = await serve(engine, (_, response) => response.end(body), { limits: { closeTimeoutMs: 60_000 } });
    const client = await served.connect();
    client.send(get('/')).socket.pause();
    await once(served.server, 'request');
    const closed = served.engine.close(10);
    await sleep(150);
    client.socket.resume();
    expect((await client.response()).body.length).toBe(body.length);
    await closed;
  });

  test.each([
    ['its default settings', (appPort: number) => startNginx(appPort, { location: 'client_max_body_size 0;' })],
    ["the manual's configuration", (appPort: number) => startNginxWith((port) => manualsNginx(port, appPort))],
  ])('gets an early 413 through nginx with %s', async (_, startProxy) => {
    const { url } = await startProxy((await start()).port);
    const upload = { method: 'POST', headers: { 'content-type': 'application/json' }, body: Buffer.alloc(8 * MIB) };
    for (let round = 0; round < 8; round++) expect((await fetch(`${url}/upload`, upload)).status).toBe(413);
    expect((await fetch(`${url}/page`)).status).toBe(200);
  });

  test('refuses two Host headers, also for a stored answer', async () => {
    const { client } = await start();
    await client.request(get('/page'));
    expect((await client.request(get('/page', 'host: other'))).status).toBe(400);
  });

  test("refuses two Host headers in a handshake, for a route and for the app's own listener", async () => {
    const key = 'Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==';
    const handshake = ['Connection: upgrade', 'Upgrade: websocket', 'Sec-WebSocket-Version: 13', key];
    const served = await serve(engine);
    served.server.on('upgrade', (_, socket) => socket.end('HTTP/1.1 101 Switching Protocols\r\n\r\n'));
    for (const port of [(await start()).port, served.port]) {
      const [single, double] = [await connect(port), await connect(port)];
      expect((await single.request(get('/socket', ...handshake))).status).toBe(101);
      single.destroy();
      expect((await double.request(get('/socket', 'host: other', ...handshake))).status).toBe(400);
      expect(await double.rest()).toBe('');
    }
  });

  describe('after an early answer', () => {
    async function refusedUpload() {
      const served = await serve(engine, (_, response) => response.writeHead(413, { 'content-length': 0 }).end());
      const accepted = once(served.server, 'connection');
      const client = await served.connect();
      const upload = head('POST', '/', 'Connection: close', `Content-Length: ${1024 * MIB}`);
      const startedAt = performance.now();
      expect((await client.request(upload)).status).toBe(413);
      const [socket] = await accepted;
      return { client, socket, startedAt };
    }

    test('discards 64 MiB of the request and no more', async () => {
      const { client, socket } = await refusedUpload();
      const chunk = Buffer.alloc(MIB);
      for (let sent = 0; sent < 200 && !socket.destroyed; sent++)
        await new Promise((resolve) => client.socket.write(chunk, resolve));
      await eventually(() => socket.destroyed);
      expect(Math.floor(socket.bytesRead / MIB)).toBe(64);
    });

    test('waits 5 seconds for the rest and no longer', async () => {
      const { socket, startedAt } = await refusedUpload();
      await eventually(() => socket.destroyed, 8000);
      expect(performance.now() - startedAt).toBeGreaterThan(4900);
    });
  });

  test('asks only for a body that it will read', async () => {
    const { client } = await start();
    const ask = (length: number) =>
      head('POST', '/upload', 'Expect: 100-continue', 'Content-Type: application/json', `Content-Length: ${length}`);
    expect((await client.request(ask(2))).status).toBe(100);
    expect((await client.request('{}')).body).toBe('{}');
    expect((await client.request(ask(8 * MIB))).status).toBe(413);
  });

  test.each([false, true])('obeys conditions on a cached route (compressed: %s)', async (compresses) => {
    const { client } = await start(compresses);
    const ask = (...headers: string[]) => client.request(get('/page', 'Accept-Encoding: gzip', ...headers));
    expect((await ask('If-Match: "other"')).status).toBe(412);
    const { status, headers } = await ask();
    expect([status, headers['content-encoding']]).toEqual([200, compresses ? 'gzip' : undefined]);
    const expected = {
      'If-Match: "other"': 412,
      'If-Match: *': 200,
      [`If-Match: ${headers.etag}`]: 200,
      [`If-Unmodified-Since: ${EARLIER}`]: 412,
      [`If-Modified-Since: ${MODIFIED}`]: 304,
      [`If-Modified-Since: ${EARLIER}`]: 200,
    };
    for (const [line, wanted] of Object.entries(expected))
      expect([line, (await ask(line)).status]).toEqual([line, wanted]);
  });
});

test('a hit that Node cannot write is logged, and ends only its connection', async () => {
  const logError = jest.fn();
  const served = await serve('node', undefined, { logError });
  served.store.set(direct('/hit', 'stored', { headers: [['trailer', 'x-sum']] }));
  await expect((await served.connect()).request(get('/hit'))).rejects.toThrow('The connection ended');
  expect(logError.mock.calls).toMatchObject([
    [{ code: 'ERR_HTTP_TRAILER_INVALID' }, 'The stored answer for /hit could not be sent'],
  ]);
  expect((await (await served.connect()).request(get('/'))).status).toBe(200);
});
