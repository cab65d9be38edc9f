import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { Server } from 'node:http';
import { type AddressInfo, connect as connectTo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ENGINES } from '../support/engines';
import { get, RawClient } from '../support/raw-client';
import { afterTest, connect, connectionCount, direct, echo, eventually, makeEngine, serve } from './harness';

const portOf = (server: Server): number => (server.address() as AddressInfo).port;

describe.each(ENGINES)('the server of the %s engine', (name) => {
  const makeServer = (listener = echo): Server => makeEngine(name).createServer(listener);

  test('listens, closes and listens again', async () => {
    const server = makeServer();
    expect([server instanceof Server, server.listening, server.address()]).toEqual([true, false, null]);
    for (let round = 0; round < 2; round++) {
      await new Promise<void>((resolve) => server.listen({ port: 0, host: '127.0.0.1', backlog: 8 }, resolve));
      const port = portOf(server);
      expect([server.listening, server.address()]).toEqual([true, { address: '127.0.0.1', family: 'IPv4', port }]);
      expect(() => server.listen(0)).toThrow(expect.objectContaining({ code: 'ERR_SERVER_ALREADY_LISTEN' }));
      expect((await (await connect(port)).request(get('/'))).status).toBe(200);
      const closed = new Promise((resolve) => server.close(resolve));
      expect([server.listening, server.address()]).toEqual([false, null]);
      await expect(connect(port)).rejects.toMatchObject({ code: 'ECONNREFUSED' });
      expect(await closed).toBeUndefined();
    }
    expect(await new Promise((resolve) => server.close(resolve))).toMatchObject({ code: 'ERR_SERVER_NOT_RUNNING' });
  });

  test.each([
    ['127.0.0.1', '127.0.0.1', '127.0.0.1', 'IPv4'],
    ['::1', '::1', '::1', 'IPv6'],
    ['::', '127.0.0.1', '::ffff:127.0.0.1', 'IPv6'],
    [undefined, '::1', '::1', 'IPv6'],
  ])('on %s knows a client from %s', async (host, from, address, family) => {
    const server = makeServer(({ socket }, response) => {
      const { remoteAddress, remotePort, remoteFamily, localAddress, localPort } = socket;
      response.end(
        JSON.stringify([remoteAddress, remotePort, remoteFamily, localAddress, localPort, socket.address()]),
      );
    });
    await once(server.listen({ port: 0, host }), 'listening');
    const port = portOf(server);
    const client = await connect(port, from);
    const seen = JSON.parse((await client.request(get('/'))).body);
    expect(seen).toEqual([address, client.socket.localPort, family, address, port, { address, family, port }]);
  });

  test('resolves a host name', async () => {
    const server = makeServer();
    await once(server.listen(0, 'localhost'), 'listening');
    expect(['127.0.0.1', '::1']).toContain((server.address() as AddressInfo).address);
  });

  test('listens on a path', async () => {
    const folder = mkdtempSync(join(tmpdir(), 'flintwork-'));
    afterTest(() => rmSync(folder, { recursive: true }));
    const engine = makeEngine(name);
    engine.createStore(10_000).set(direct('/hit', 'stored'));
    const path = join(folder, 'socket');
    const server = engine.createServer(echo);
    await once(server.listen({ path }), 'listening');
    const client = new RawClient(connectTo(path));
    expect([server.address(), (await client.request(get('/hit'))).body]).toEqual([path, 'stored']);
  });

  test('reports a port in use, and a port out of range', async () => {
    const { port } = await serve(name);
    const server = makeServer();
    const [error] = await once(server.listen(port, '127.0.0.1'), 'error');
    expect(error.message).toBe(`listen EADDRINUSE: address already in use 127.0.0.1:${port}`);
    expect({ ...error }).toEqual({
      code: 'EADDRINUSE',
      errno: expect.any(Number),
      syscall: 'listen',
      address: '127.0.0.1',
      port,
    });
    expect(server.listening).toBe(false);
    expect(() => server.listen(70_000)).toThrow(expect.objectContaining({ code: 'ERR_SOCKET_BAD_PORT' }));
  });

  test('counts its connections, and closes the idle ones or all', async () => {
    const { server, store, connect } = await serve(name, () => {});
    store.set(direct('/hit', 'stored'));
    const [idle, busy] = [await connect(), await connect()];
    await idle.request(get('/hit'));
    busy.send(get('/never'));
    await once(server, 'request');
    expect(await connectionCount(server)).toBe(2);
    server.closeIdleConnections();
    await idle.closed;
    await eventually(async () => (await connectionCount(server)) === 1);
    expect(busy.ended).toBe(false);
    server.closeAllConnections();
    expect(await busy.rest()).toBe('');
  });

  test('has sockets that take options and time out', async () => {
    const { connect } = await serve(name, ({ socket }, response) => {
      socket.setNoDelay(false).setKeepAlive(true, 5000).unref().ref();
      response.setTimeout(50, () => response.end(`timed out after ${socket.bytesRead} bytes`));
    });
    expect((await (await connect()).request(get('/'))).body).toBe(`timed out after ${get('/').length} bytes`);
  });

  test('has sockets that can reset', async () => {
    const client = await (await serve(name, ({ socket }) => socket.resetAndDestroy())).connect();
    const [error] = await once(client.send(get('/')).socket, 'error');
    expect(error.code).toBe('ECONNRESET');
  });
});

describe('the native server', () => {
  test('shares a port when asked to', async () => {
    const [first, second] = [makeEngine('native').createServer(echo), makeEngine('native').createServer(echo)];
    await once(first.listen({ port: 0, host: '127.0.0.1', reusePort: true }), 'listening');
    await once(second.listen({ port: portOf(first), host: '127.0.0.1', reusePort: true }), 'listening');
    expect(portOf(second)).toBe(portOf(first));
  });

  test('makes no object for a connection that has only had hits', async () => {
    const { server, store, connect } = await serve('native');
    const onConnection = jest.fn();
    server.on('connection', onConnection);
    store.set(direct('/hit', 'stored'));
    const client = await connect();
    await client.request(get('/hit'));
    expect(onConnection).toHaveBeenCalledTimes(0);
    await client.request(get('/miss'));
    expect(onConnection).toHaveBeenCalledTimes(1);
  });
});
