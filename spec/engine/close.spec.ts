import { once } from 'node:events';
import { ENGINES } from '../support/engines';
import { get, head } from '../support/raw-client';
import { connectionCount, direct, echo, eventually, makeEngine, MIB, serve, sleep } from './harness';

// Longer than a test may take, so a close that waited for it would fail.
const PATIENT = { limits: { closeTimeoutMs: 60_000 } };

describe.each(ENGINES)('closing the %s engine', (name) => {
  test('works twice, before listening, and while a listen is under way', async () => {
    await makeEngine(name).close();
    const engine = makeEngine(name, PATIENT);
    const server = engine.createServer(echo).listen(0, 'localhost');
    await Promise.all([engine.close(), engine.close()]);
    await sleep(50);
    expect(server.listening).toBe(false);
  });

  test('ends idle connections at once', async () => {
    const { engine, server, store, connect } = await serve(name, echo, PATIENT);
    store.set(direct('/hit', 'stored'));
    const clients = [await connect(), (await connect()).send('GET / HT')];
    for (const request of [get('/hit'), get('/miss'), head('PURGE', '/')]) {
      clients.push(await connect());
      await clients.at(-1)!.request(request);
    }
    await eventually(async () => (await connectionCount(server)) === 5);
    await engine.close();
    expect(await Promise.all(clients.map((client) => client.rest()))).toEqual(['', '', '', '', '']);
  });

  test.each(['GET', 'PURGE'])('lets a running %s finish, and refuses new clients', async (method) => {
    const { engine, server, connect } = await serve(name, () => {}, PATIENT);
    const client = (await connect()).send(head(method, '/'));
    const [, response] = await once(server, 'request');
    const closed = engine.close();
    await expect(connect()).rejects.toMatchObject({ code: 'ECONNREFUSED' });
    await sleep(50);
    response.end('late');
    expect(await client.response()).toMatchObject({ body: 'late', headers: { connection: 'close' } });
    await closed;
  });

  test('closes a connection whose stream ends after closing began', async () => {
    const { engine, server, connect } = await serve(name, (_, response) => response.write('a'), PATIENT);
    const client = (await connect()).send(get('/'));
    const [, response] = await once(server, 'request');
    const closed = engine.close();
    await sleep(50);
    response.end('b');
    expect((await client.response()).body).toBe('ab');
    await Promise.all([closed, client.closed]);
  });

  test.each(['/hit', '/miss'])('lets a slow client read the rest of %s', async (target) => {
    const body = Buffer.alloc(24 * MIB);
    const { engine, store, connect } = await serve(name, (_, response) => response.end(body), PATIENT);
    store.set(direct('/hit', body));
    const client = (await connect()).send(get(target));
    await once(client.socket, 'data');
    client.socket.pause();
    const closed = engine.close();
    await sleep(50);
    client.socket.resume();
    expect((await client.response()).body.length).toBe(body.length);
    await closed;
  });

  test('drops streams, upgrades and clients that do not read at the deadline', async () => {
    const limits = { closeTimeoutMs: 100 };
    const { engine, server, store, connect } = await serve(name, (_, response) => response.write('a'), { limits });
    server.on('upgrade', (_, socket) => socket.write('upgraded'));
    store.set(direct('/big', Buffer.alloc(24 * MIB)));
    const upgraded = (await connect()).send(get('/', 'Connection: upgrade', 'Upgrade: x'));
    await upgraded.until('upgraded');
    (await connect()).send(get('/big')).socket.pause();
    await eventually(() => store.stats().directHits === 1);
    const streaming = (await connect()).send(get('/'));
    const [, response] = await once(server, 'request');

    await Promise.all([engine.close(), once(response, 'close'), upgraded.closed]);
    await expect(streaming.response()).rejects.toThrow('The connection ended');
    expect(await connectionCount(server)).toBe(0);
  });
});
