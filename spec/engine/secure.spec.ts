import { once } from 'node:events';
import { type ClientHttp2Session, connect as connectHttp2, type OutgoingHttpHeaders } from 'node:http2';
import { text } from 'node:stream/consumers';
import { connect as connectTls } from 'node:tls';
import { selfSigned } from '../support/certificate';
import { get, RawClient } from '../support/raw-client';
import { afterTest, direct, echo, makeEngine, serve, sleep } from './harness';

const limits = { closeTimeoutMs: 60_000 };
const https = selfSigned();

function secureClient(port: number): RawClient {
  const client = new RawClient(connectTls({ port, host: '127.0.0.1', ca: https.cert }));
  afterTest(() => client.destroy());
  return client;
}

async function ask(session: ClientHttp2Session, headers: OutgoingHttpHeaders, body?: string): Promise<object> {
  const stream = session.request(headers, { endStream: body === undefined });
  if (body !== undefined) stream.end(body);
  const [answer] = await once(stream, 'response');
  return { ...answer, body: await text(stream) };
}

describe.each([false, true])('HTTP/1.1 over TLS, with http2: %s', (http2) => {
  test('is served by the Node engine, with direct answers and limits', async () => {
    const { engine, store, port, connect } = await serve(undefined, echo, { https, http2, limits });
    store.set(direct('/hit', 'stored'));
    const client = secureClient(port);
    expect(engine.name).toBe('node');
    expect(await client.request(get('/hit'))).toMatchObject({
      body: 'stored',
      headers: { 'keep-alive': 'timeout=72' },
    });
    expect((await client.request(get('/miss'))).body).toBe('GET /miss ');
    const withoutHandshake = await connect();
    expect((await secureClient(port).request(get('/', `P: ${'p'.repeat(17_000)}`))).status).toBe(431);
    await Promise.all([engine.close(), client.closed, withoutHandshake.closed]);
  });

  test('tells a client that half-closed from one that left', async () => {
    const { server, port } = await serve(undefined, () => {}, { https, http2 });
    const waiting = secureClient(port);
    waiting.socket.end(get('/'));
    const [, awaited] = await once(server, 'request');
    const leaving = secureClient(port).send(get('/'));
    const [, abandoned] = await once(server, 'request');
    leaving.destroy();
    await once(abandoned, 'close');
    awaited.end('late');
    expect((await waiting.response()).body).toBe('late');
  });
});

describe.each(['https', 'http'])('HTTP/2 over %s', (scheme) => {
  async function open(listener = echo) {
    const served = await serve(undefined, listener, { http2: true, limits, ...(scheme === 'https' && { https }) });
    const session = connectHttp2(`${scheme}://127.0.0.1:${served.port}`, { ca: https.cert });
    afterTest(() => session.destroy());
    return { ...served, session };
  }

  test('gives direct answers', async () => {
    const { store, session, port } = await open();
    store.set(direct('/hit', 'stored', { when: [['host', `127.0.0.1:${port}`]] }));
    const hit = { ':path': '/hit' };
    expect(await ask(session, hit)).toMatchObject({ body: 'stored', etag: '"v1"', 'content-length': '6' });
    expect(await ask(session, { ...hit, ':method': 'HEAD' })).toMatchObject({ body: '', 'x-cache': 'HIT' });
    expect(await ask(session, { ...hit, 'if-none-match': '"v1"' })).toMatchObject({ ':status': 304 });
    expect(await ask(session, { ...hit, ':authority': 'other' })).toMatchObject({ body: 'GET /hit ' });
    expect(await ask(session, hit, 'body')).toMatchObject({ body: 'GET /hit body' });
  });

  test('refuses an invalid authority', async () => {
    const { session } = await open();
    expect(await ask(session, { ':path': '/', ':authority': 'a@b' })).toMatchObject({ ':status': 400 });
  });

  test('lets a running request finish when it closes', async () => {
    const { engine, server, session } = await open((_, response) => void sleep(100).then(() => response.end('late')));
    const answer = ask(session, { ':path': '/' });
    await once(server, 'request');
    await engine.close();
    expect(await answer).toMatchObject({ body: 'late' });
  });
});

test('the native engine refuses TLS and HTTP/2', () => {
  expect(() => makeEngine('native', { https })).toThrow(expect.objectContaining({ code: 'FW_BAD_OPTION' }));
  expect(() => makeEngine('native', { http2: true })).toThrow("Remove engine: 'native'");
});
