import { once } from 'node:events';
import type { ServerResponse } from 'node:http';
import { ENGINES } from '../support/engines';
import { get, head, post } from '../support/raw-client';
import { direct, echo, eventually, serve, sleep } from './harness';

describe.each(ENGINES)('HTTP/1.1 on the %s engine', (name) => {
  test('keeps a connection alive, and says for how long', async () => {
    const { engine, connect } = await serve(name);
    const client = await connect();
    expect(engine.name).toBe(name);
    expect(await client.request(get('/a'))).toMatchObject({
      body: 'GET /a ',
      headers: { connection: 'keep-alive', 'keep-alive': 'timeout=72' },
    });
    expect((await client.request(post('/b', 'hello'))).body).toBe('POST /b hello');
  });

  test('answers a pipeline in order, with hits behind a slow request', async () => {
    const { store, connect } = await serve(name, (request, response) => {
      setTimeout(() => response.end(request.url), Number(request.url!.slice(1)));
    });
    store.set(direct('/hit', '/hit'));
    const targets = ['/hit', '/60', '/hit', '/1', '/hit', '/hit', '/20'];
    const client = (await connect()).send(targets.map((target) => get(target)).join(''));
    for (const target of targets) expect((await client.response()).body).toBe(target);
    expect(store.stats().directHits).toBe(4);
  });

  test('answers a pipeline longer than any buffer', async () => {
    const { store, connect } = await serve(name);
    store.set(direct('/hit', 'GET /hit '));
    const targets = Array.from({ length: 12_000 }, (_, index) => (index > 3000 && index % 2 ? `/${index}` : '/hit'));
    const client = (await connect()).send(targets.map((target) => get(target)).join(''));
    const bodies = [];
    while (bodies.length < targets.length) bodies.push((await client.response()).body);
    expect(bodies).toEqual(targets.map((target) => `GET ${target} `));
  });

  test('reads requests that arrive a byte at a time', async () => {
    const { store, connect } = await serve(name);
    store.set(direct('/hit', 'stored'));
    const client = await connect();
    for (const byte of get('/hit') + post('/b', 'body')) {
      client.send(byte);
      await sleep(1);
    }
    expect((await client.response()).body).toBe('stored');
    expect((await client.response()).body).toBe('POST /b body');
  });

  test('does not take a body for a request, even one that the app never reads', async () => {
    const { store, connect } = await serve(name, (request, response) => response.end(request.url));
    store.set(direct('/hit', 'stored'));
    const client = await connect();
    const body = get('/hit');
    expect((await client.request(head('POST', '/early', `Content-Length: ${body.length}`))).body).toBe('/early');
    expect((await client.request(body + get('/next'))).body).toBe('/next');
    expect(store.stats().directHits).toBe(0);
  });

  test('reads a chunked body, and still gives hits afterwards', async () => {
    const { store, connect } = await serve(name);
    store.set(direct('/hit', 'stored'));
    const client = await connect();
    const chunked = `${head('POST', '/', 'Transfer-Encoding: chunked')}2\r\nab\r\n1\r\nc\r\n0\r\n\r\n`;
    expect((await client.request(chunked)).body).toBe('POST / abc');
    expect((await client.request(get('/hit'))).body).toBe('stored');
  });

  test('meets Expect: 100-continue and refuses other expectations', async () => {
    const client = await (await serve(name)).connect();
    expect((await client.request(head('PUT', '/', 'Expect: 100-continue', 'Content-Length: 2'))).status).toBe(100);
    expect((await client.request('hi')).body).toBe('PUT / hi');
    expect((await client.request(get('/', 'Expect: magic'))).status).toBe(417);
  });

  test.each([
    ['a miss with Connection: close', get('/', 'Connection: close'), 200],
    ['a hit with Connection: close', get('/hit', 'Connection: Close'), 200],
    ['HTTP/1.0', 'GET /hit HTTP/1.0\r\n\r\n', 200],
    ['a request without Host', 'GET /hit HTTP/1.1\r\n\r\n', 400],
    ['bytes that are not HTTP', '\x16\x03\x01', 400],
  ])('closes after %s', async (_, request, status) => {
    const { store, connect } = await serve(name);
    store.set(direct('/hit', 'stored'));
    const client = await connect();
    expect(await client.request(request)).toMatchObject({ status, headers: { connection: 'close' } });
    expect(await client.rest()).toBe('');
  });

  test('gives no hit after a response that closes the connection', async () => {
    const { store, connect } = await serve(name, (_, response) => response.setHeader('connection', 'close').end('bye'));
    store.set(direct('/hit', 'stored'));
    const client = await connect();
    expect((await client.request(get('/'))).body).toBe('bye');
    expect(await client.send(get('/hit')).rest()).toBe('');
  });

  test('sends text in the encoding that the app chose', async () => {
    const { connect } = await serve(name, (_, response) => {
      response.write('é€');
      response.write('é', 'latin1');
      response.write('6869', 'hex');
      response.end(new Uint8Array([33]));
    });
    const { body } = await (await connect()).request(get('/'));
    expect(body).toBe(`${Buffer.from('é€').toString('latin1')}éhi!`);
  });

  test('never sends a late answer to the next client', async () => {
    const responses: ServerResponse[] = [];
    const { connect } = await serve(name, (_, response) => void responses.push(response));
    const first = (await connect()).send(get('/'));
    await eventually(() => responses.length === 1);
    first.socket.resetAndDestroy();
    await once(responses[0]!, 'close');
    const second = (await connect()).send(get('/'));
    await eventually(() => responses.length === 2);
    responses[0]!.end('first');
    responses[1]!.end('second');
    expect((await second.response()).body).toBe('second');
  });

  describe('a client that stops sending', () => {
    test.each(['/hit', '/miss'])('gets its answer to %s', async (target) => {
      const { store, connect } = await serve(name);
      store.set(direct('/hit', 'GET /hit '));
      const client = await connect();
      client.socket.end(get(target));
      expect((await client.response()).body).toBe(`GET ${target} `);
      expect(await client.rest()).toBe('');
    });

    test('gets slow answers and slow streams unharmed', async () => {
      const { connect } = await serve(name, async (request, response) => {
        if (request.url === '/stream') response.write('a');
        await sleep(request.url === '/stream' ? 700 : 350);
        response.end('b');
      });
      const client = await connect();
      client.socket.end(get('/slow') + get('/stream'));
      expect((await client.response()).body).toBe('b');
      expect((await client.response()).body).toBe('ab');
      expect(await client.rest()).toBe('');
    });

    test.each([
      ['head', 'GET / HTTP/1.1\r\nHo'],
      ['body', post('/', 'whole').slice(0, -1)],
    ])('gets 400 for half a %s', async (_, bytes) => {
      const client = await (await serve(name, echo)).connect();
      client.socket.end(bytes);
      expect((await client.response()).status).toBe(400);
    });

    test.each(['before the answer', 'during a silent stream'])('is noticed if it left %s', async (moment) => {
      let response: ServerResponse | undefined;
      const { connect } = await serve(name, (_, given) => (response = given));
      const client = (await connect()).send(get('/'));
      await eventually(() => response !== undefined);
      if (moment === 'during a silent stream') {
        response!.write('event');
        await client.until('event\r\n');
      }
      client.destroy();
      await once(response!, 'close');
      expect(response!.writableEnded).toBe(false);
    });
  });
});
