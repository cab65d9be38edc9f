import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import express from 'express';
import Fastify from 'fastify';
import { WebSocket, WebSocketServer } from 'ws';
import { ENGINES } from '../support/engines';
import { get, post } from '../support/raw-client';
import { connect, direct, makeEngine, MIB, nextMessage, runFixture, serve, sleep } from './harness';

describe.each(ENGINES)('libraries on the %s engine', (name) => {
  test.each(['engine first', 'Fastify first', 'one after the other'])(
    'Fastify serves, and closes %s',
    async (order) => {
      const engine = makeEngine(name, { limits: { closeTimeoutMs: 60_000 } });
      const app = Fastify({ serverFactory: (handler) => engine.createServer(handler), forceCloseConnections: false });
      app.post('/', async ({ ip, body }) => ({ ip, body }));
      app.get('/slow', () => sleep(100, 'slow'));
      const sockets = new WebSocketServer({ server: app.server });
      app.addHook('preClose', async () => sockets.clients.forEach((socket) => socket.close(1001)));
      await app.listen({ port: 0, host: '127.0.0.1' });
      const { port } = app.server.address() as AddressInfo;

      const client = await connect(port);
      const { body } = await client.request(post('/', '{"a":1}', 'Content-Type: application/json'));
      expect(JSON.parse(body)).toEqual({ ip: '127.0.0.1', body: { a: 1 } });
      const socket = new WebSocket(`ws://127.0.0.1:${port}`);
      await once(socket, 'open');
      const socketClosed = once(socket, 'close');

      if (order === 'one after the other') {
        await app.close();
        await engine.close();
      } else {
        const slow = client.request(get('/slow'));
        await once(app.server, 'request');
        await Promise.all(order === 'engine first' ? [engine.close(), app.close()] : [app.close(), engine.close()]);
        expect((await slow).body).toBe('slow');
      }
      expect((await socketClosed)[0]).toBe(1001);
    },
  );

  test('Express serves', async () => {
    const app = express().post('/:id', express.json(), (request, response) => {
      response.json({ id: request.params.id, ip: request.ip, protocol: request.protocol, body: request.body });
    });
    const { store, connect } = await serve(name, app);
    store.set(direct('/hit', 'stored'));
    const client = await connect();
    const { body } = await client.request(post('/7', '[1]', 'Content-Type: application/json'));
    expect(JSON.parse(body)).toEqual({ id: '7', ip: '127.0.0.1', protocol: 'http', body: [1] });
    expect((await client.request(get('/nothing'))).status).toBe(404);
    expect((await client.request(get('/hit'))).body).toBe('stored');
  });

  test('ws echoes small and large messages', async () => {
    const { server, port } = await serve(name);
    new WebSocketServer({ server }).on('connection', (socket) => socket.on('message', (data) => socket.send(data)));
    const socket = new WebSocket(`ws://127.0.0.1:${port}`);
    await once(socket, 'open');
    for (const message of [Buffer.from(get('/')), randomBytes(5 * MIB)]) {
      socket.send(message);
      expect(message.equals((await once(socket, 'message'))[0])).toBe(true);
    }
    socket.close(1000);
    expect((await once(socket, 'close'))[0]).toBe(1000);
  });

  test('an upgrade outlives the time limits, with the bytes behind its head', async () => {
    const limits = { idleTimeoutMs: 50, headTimeoutMs: 600 };
    const { server, connect } = await serve(name, undefined, { limits });
    server.on('upgrade', (_, socket, early) => {
      socket.write(early);
      socket.pipe(socket);
    });
    const client = await connect();
    await client.request(get('/'));
    client.send(`${get('/', 'Connection: Upgrade', 'Upgrade: echo')}early`);
    await sleep(1300);
    client.socket.end(' late');
    expect(await client.rest()).toBe('early late');
  });

  test('OpenTelemetry traces a request', async () => {
    const child = runFixture('telemetry', name);
    const client = await connect(await nextMessage<number>(child));
    const span = nextMessage<Record<string, unknown>>(child);
    await client.request(get('/traced'));
    expect(await span).toMatchObject({
      'url.path': '/traced',
      'http.response.status_code': 201,
      'network.peer.address': '127.0.0.1',
      'network.peer.port': client.socket.localPort,
    });
  });
});
