import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { type IncomingMessage, request as send } from 'node:http';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { ENGINES } from '../support/engines';
import { get } from '../support/raw-client';
import { direct, eventually, MIB, plateau, serve } from './harness';

// Far more than the kernel's buffers hold on both sides.
const FLOOD_MIB = 96;

const digest = (bytes: Buffer | string): string =>
  createHash('sha1')
    .update(typeof bytes === 'string' ? Buffer.from(bytes, 'latin1') : bytes)
    .digest('hex');

function flood(): { stream: Readable; produced: () => number } {
  const block = Buffer.alloc(MIB, 'x');
  let produced = 0;
  const stream = new Readable({ read: () => void stream.push(produced++ < FLOOD_MIB ? block : null) });
  return { stream, produced: () => produced };
}

async function countBytes(stream: Readable): Promise<number> {
  let count = 0;
  for await (const chunk of stream) count += chunk.length;
  return count;
}

describe.each(ENGINES)('large messages on the %s engine', (name) => {
  test.each(['content-length', 'chunked'])('pipes a %s body back intact', async (framing) => {
    const { port } = await serve(name, (request, response) => request.pipe(response));
    const body = randomBytes(12 * MIB);
    const headers = framing === 'chunked' ? { 'transfer-encoding': 'chunked' } : { 'content-length': body.length };
    const [response] = await once(send({ port, host: '127.0.0.1', method: 'POST', headers }).end(body), 'response');
    expect(digest(await buffer(response))).toBe(digest(body));
  });

  test.each([100_000, 3_000_000])('sends a string of %d wide characters', async (length) => {
    const text = '€'.repeat(length);
    const client = await (await serve(name, (_, response) => response.end(text))).connect();
    for (const target of ['/1', '/2']) {
      expect(digest((await client.request(get(target))).body)).toBe(digest(Buffer.from(text)));
    }
  });

  test('makes a stream wait for a client that does not read', async () => {
    const { stream, produced } = flood();
    const { port } = await serve(name, (_, response) => void pipeline(stream, response));
    const [response] = await once(send({ port, host: '127.0.0.1' }).end(), 'response');
    expect(await plateau(produced)).toBeLessThan(FLOOD_MIB);
    expect(await countBytes(response)).toBe(FLOOD_MIB * MIB);
  });

  test('makes an upload wait for an app that does not read', async () => {
    const { server, port } = await serve(name, () => {});
    const { stream, produced } = flood();
    const upload = send({ port, host: '127.0.0.1', method: 'PUT', headers: { 'content-length': FLOOD_MIB * MIB } });
    stream.pipe(upload);
    const [request, response] = await once(server, 'request');
    expect(await plateau(produced)).toBeLessThan(FLOOD_MIB);
    response.end(String(await countBytes(request)));
    const [answer] = (await once(upload, 'response')) as [IncomingMessage];
    expect(Number(await buffer(answer))).toBe(FLOOD_MIB * MIB);
  });

  test('makes further hits wait for a client that does not read', async () => {
    const { store, connect } = await serve(name);
    store.set(direct('/big', Buffer.alloc(128 * 1024, 'x')));
    const client = await connect();
    client.socket.pause();
    // Long heads, since Node parses all that one read brings.
    client.send(get('/big', `Padding: ${'p'.repeat(2000)}`).repeat(500));
    expect(await plateau(() => store.stats().directHits)).toBeLessThan(500);
    client.socket.resume();
    for (let count = 0; count < 500; count++) expect((await client.response()).body.length).toBe(128 * 1024);
  });

  test('finishes sending an entry that was deleted meanwhile', async () => {
    const { store, connect } = await serve(name);
    const body = randomBytes(24 * MIB);
    store.set(direct('/big', body));
    const client = await connect();
    client.socket.pause();
    client.send(get('/big'));
    await eventually(() => store.stats().directHits === 1);
    store.delete('GET:/big');
    store.set(direct('/other', Buffer.alloc(24 * MIB)));
    client.socket.resume();
    expect(digest((await client.response()).body)).toBe(digest(body));
  });

  test('delivers a finished response although the app then destroys the socket', async () => {
    const { connect } = await serve(name, (request, response) => {
      response.end(Buffer.alloc(8 * MIB, 'x'), () => request.socket.destroy());
    });
    expect((await (await connect()).request(get('/'))).body.length).toBe(8 * MIB);
  });
});
