import { once } from 'node:events';
import { ENGINES } from '../support/engines';
import { createConnection } from 'node:net';
import { get, head } from '../support/raw-client';
import { afterTest, connectionCount, direct, echo, eventually, makeEngine, MIB, serve, sleep } from './harness';

const CHUNKED = `${head('POST', '/', 'Transfer-Encoding: chunked')}0\r\n\r\n`;

describe.each(ENGINES)('limits on the %s engine', (name) => {
  test.each([1000, 16 * 1024, 100_000])('a head whose text reaches %d bytes is 431', async (limit) => {
    const { store, connect } = await serve(name, echo, { limits: { head: limit } });
    store.set(direct('/hit', 'stored'));
    const sized = (size: number): string => get('/hit', `P: ${'p'.repeat(size - '/hitHosttestP'.length)}`);
    const client = await connect();
    expect((await client.request(sized(limit - 100))).body).toBe('stored');
    expect((await client.request(sized(limit - 1))).body).toBe('stored');
    expect((await (await connect()).request(sized(limit))).status).toBe(431);
  });

  test.each([
    ['silence', '', ''],
    ['half a head', '', 'GET / HTTP/1.1\r\nHost'],
    ['half a later head', get('/'), 'GET / HT'],
    ['half an unusual head', '', 'PURGE / HTTP/1.1\r\n'],
  ])('%s is 408', async (_, before, bytes) => {
    const client = await (await serve(name, echo, { limits: { headTimeoutMs: 400 } })).connect();
    if (before) await client.request(before);
    expect((await client.request(bytes)).status).toBe(408);
  });

  test('a head that keeps trickling is 408', async () => {
    const client = await (await serve(name, echo, { limits: { headTimeoutMs: 200 } })).connect();
    client.send('GET /');
    const trickle = setInterval(() => client.send('a'), 30);
    const response = await client.response().finally(() => clearInterval(trickle));
    expect(response.status).toBe(408);
  });

  test('a body that takes too long is 408', async () => {
    const client = await (await serve(name, echo, { limits: { requestTimeoutMs: 300 } })).connect();
    expect((await client.request(`${head('POST', '/', 'Content-Length: 2')}a`)).status).toBe(408);
  });

  test('an idle connection is closed in silence, whatever it carried', async () => {
    const { store, connect } = await serve(name, echo, { limits: { idleTimeoutMs: 100 } });
    store.set(direct('/hit', 'stored'));
    const leftOver = [[get('/hit')], [get('/miss')], [CHUNKED], [head('PURGE', '/')], [get('/miss'), '\r\n']].map(
      async ([request, more]) => {
        const client = await connect();
        await client.request(request!);
        return client.send(more ?? '').rest();
      },
    );
    expect(await Promise.all(leftOver)).toEqual(['', '', '', '', '']);
  });

  test('neither a run of hits nor a slow handler counts as idle', async () => {
    const { store, connect } = await serve(
      name,
      (request, response) => void setTimeout(() => response.end('done'), request.url === '/slow' ? 1600 : 0),
      { limits: { idleTimeoutMs: 100, headTimeoutMs: 800, requestTimeoutMs: 800 } },
    );
    store.set(direct('/hit', 'stored'));
    const [busy, waiting] = [await connect(), await connect()];
    await Promise.all([busy.request(get('/miss')), waiting.request(get('/miss'))]);
    let slow: string | undefined;
    const answered = waiting.request(get('/slow')).then(({ body }) => (slow = body));
    for (; slow === undefined; await Promise.race([answered, sleep(50)])) {
      expect((await busy.request(get('/hit'))).body).toBe('stored');
    }
    expect(slow).toBe('done');
  });

  test.each(['/hit', '/miss'])('a client that does not read %s is dropped', async (target) => {
    const body = Buffer.alloc(32 * MIB);
    const limits = { sendTimeoutMs: 150 };
    const { server, store, connect } = await serve(name, (_, response) => response.end(body), { limits });
    store.set(direct('/hit', body));
    const client = await connect();
    client.socket.pause();
    await eventually(async () => (await connectionCount(server)) === 1);
    client.send(get(target));
    await eventually(async () => (await connectionCount(server)) === 0);
    client.socket.resume();
    expect((await client.rest()).length).toBeLessThan(body.length);
  });

  test('a client that reads slowly is not', async () => {
    const { store, connect } = await serve(name, echo, { limits: { sendTimeoutMs: 800 } });
    store.set(direct('/hit', Buffer.alloc(40 * MIB)));
    const client = await connect();
    const answer = client.request(get('/hit'));
    for (let step = 1; step <= 9; step++) {
      while (client.socket.bytesRead < step * 4 * MIB) await once(client.socket, 'data');
      client.socket.pause();
      await sleep(150);
      client.socket.resume();
    }
    expect((await answer).body.length).toBe(40 * MIB);
  });

  test("nor is one that reads less in that time than the kernel's send buffer hides", async () => {
    const body = Buffer.alloc(32 * MIB);
    const { server, port } = await serve(name, (_, response) => response.end(body), {
      limits: { sendTimeoutMs: 1500 },
    });
    // At most 16 KiB every 40 ms, which is 600 KiB in that time. The kernel asks for more after about 1 MiB.
    const onread = { buffer: Buffer.alloc(16 * 1024), callback: () => false };
    const socket = createConnection({ port, host: '127.0.0.1', onread });
    afterTest(() => socket.destroy());
    socket.write(get('/'));
    while (socket.bytesRead < MIB) {
      await sleep(40);
      socket.resume();
    }
    expect(await connectionCount(server)).toBe(1);
    await eventually(async () => (await connectionCount(server)) === 0);
  });

  test('a limit may be Infinity, but not zero', async () => {
    const limits = { head: Infinity, idleTimeoutMs: Infinity, requestTimeoutMs: Infinity, sendQueue: Infinity };
    const client = await (await serve(name, echo, { limits })).connect();
    expect((await client.request(get('/'))).status).toBe(200);
    expect(() => makeEngine(name, { limits: { headTimeoutMs: 0 } })).toThrow('limits.headTimeoutMs is 0');
  });
});
