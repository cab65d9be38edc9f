import { ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { get, head, post } from '../support/raw-client';
import { direct, echo, serve } from './harness';

const H2C = ['Connection: Upgrade, HTTP2-Settings', 'Upgrade: h2c', 'HTTP2-Settings: AAEAAEAA'];
const CHUNKED = head('POST', '/', 'Transfer-Encoding: chunked');

async function start(listener = echo) {
  const served = await serve('native', listener);
  served.store.set(direct('/hit', 'stored'));
  const client = await served.connect();
  const nextHitIsNative = async (): Promise<boolean> => {
    expect((await client.request(get('/hit'))).body).toBe('stored');
    return served.store.stats().nativeHits === 1;
  };
  return { ...served, client, nextHitIsNative };
}

describe('a connection of the native engine', () => {
  test.each([
    ['a chunked body', `${CHUNKED}1\r\na\r\n01\r\nb\r\n0\r\n\r\n`, true],
    ['an HTTP/1.0 request', 'POST / HTTP/1.0\r\nConnection: keep-alive\r\nContent-Length: 2\r\n\r\nab', true],
    ['a chunk extension', `${CHUNKED}2;x=y\r\nab\r\n0\r\n\r\n`, false],
    ['a trailer', `${CHUNKED}2\r\nab\r\n0\r\nX: y\r\n\r\n`, false],
  ])('after %s, gets native hits or leaves them to JavaScript', async (_, request, isNative) => {
    // Node keeps an HTTP/1.0 connection only for a length that the app has stated.
    const { client, nextHitIsNative } = await start((asked, answer) =>
      echo(asked, answer.setHeader('content-length', 'POST / ab'.length)),
    );
    expect((await client.request(request)).body).toBe('POST / ab');
    expect(await nextHitIsNative()).toBe(isNative);
  });

  test('gets native hits after Expect: 100-continue', async () => {
    const { client, nextHitIsNative } = await start();
    expect((await client.request(head('PUT', '/', 'Expect: 100-continue', 'Content-Length: 2'))).status).toBe(100);
    expect((await client.request('hi')).body).toBe('PUT / hi');
    expect(await nextHitIsNative()).toBe(true);
  });

  test('gets native hits again from the second request after a declined offer of h2c', async () => {
    const { client, nextHitIsNative } = await start();
    expect((await client.request(post('/', 'ab', ...H2C))).body).toBe('POST / ab');
    expect([await nextHitIsNative(), await nextHitIsNative()]).toEqual([false, true]);
  });

  test('loses no request that arrives with the body of an offer that was declined early', async () => {
    const { client, nextHitIsNative } = await start((request, response) => response.end(request.url));
    await client.request(head('POST', '/early', ...H2C, 'Content-Length: 2'));
    expect((await client.request(`ab${get('/next')}`)).body).toBe('/next');
    expect(await nextHitIsNative()).toBe(true);
  });

  test('belongs to a listener that takes an offer of h2c, even if that writes a response', async () => {
    const { server, client, store } = await start();
    server.on('upgrade', (request, socket: Socket) => {
      const response = new ServerResponse(request);
      response.assignSocket(socket);
      response.detachSocket(socket);
      socket.write('taken');
      socket.pipe(socket);
    });
    await client.send(get('/', ...H2C)).until('taken');
    for (const bytes of [get('/hit'), 'GET /']) expect(await client.send(bytes).take(bytes.length)).toBe(bytes);
    expect(store.stats().directHits).toBe(0);
  });
});
