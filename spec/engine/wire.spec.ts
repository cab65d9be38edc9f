import type { Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { PassThrough } from 'node:stream';
import { Cache, Controller, Get, Post, StaticCache, StreamingResponse } from 'flintwork';
import { ENGINES } from '../support/engines';
import { get, head, post } from '../support/raw-client';
import { makeApp } from '../support/serve';
import { connect, sleep } from './harness';

@Controller()
class Pages {
  @Get('/plain')
  plain() {
    return 'plain';
  }

  @Post('/plain')
  accept() {
    return 'accepted';
  }

  @Get('/hit')
  @Cache(StaticCache)
  hit() {
    return 'stored';
  }

  @Get('/waiting')
  waiting() {
    return sleep(2000).then(() => 'late');
  }

  @Get('/stream')
  stream() {
    const body = new PassThrough();
    body.write('begun');
    return new StreamingResponse(body);
  }
}

const OVERSIZED = get('/plain', `P: ${'p'.repeat(17_000)}`);
const CHUNKED = head('POST', '/plain', 'Transfer-Encoding: chunked', 'Content-Type: text/plain');
const UPGRADE = ['Connection: upgrade', 'Upgrade: other'];

const BAD_REQUESTS = [
  ['an oversized head', OVERSIZED],
  ['a malformed head', 'GET / HTTP/1.1\r\nBad Name: x\r\n\r\n'],
  ['a head that never ends', 'GET / HTTP/1.1\r\nHo'],
  ['a malformed body', `${CHUNKED}x\r\n`],
  ['a handshake with two Hosts', get('/', 'Host: other', ...UPGRADE)],
  ['a handshake that a listener refuses', get('/', ...UPGRADE)],
];

const INVALID_HOSTS = [
  ...['a@b', 'a b', 'a/b', 'a\\b', 'a?b', 'a#b', 'a:b', 'a:1:2', 'a:-1', 'a%', 'a%zz', '<a>', '"a"', 'caf\xe9'],
  ...['::1', '[::1', '[::1]a', '[]', '[a]', '[1.2.3.4]', '[1::2::3]', '[1:2]', '[12345::]', 'a\r\nHost: a'],
];

const VALID_HOSTS = [
  ...['', 'a', 'A.b-c.', 'my_service:80', '1.2.3.4:80', 'a:', 'a~b', 'a%41', "a!$&'()*+,;=", 'a \t'],
  ...['[::1]', '[::1]:3000', '[1:2:3:4:5:6:7:F]', '[::ffff:1.2.3.4]', '[fe80::1%25eth0]', '[v1.a:b]'],
];

const withHost = (host: string, request: string): string => request.replace('Host: test', () => `Host: ${host}`);

describe.each(ENGINES)('the wire on the %s engine', (engine) => {
  async function start(prepare: (server: Server) => unknown = () => {}, headTimeoutMs = 300) {
    let server!: Server;
    const plugin = async (fastify): Promise<void> => void prepare((server = fastify.server));
    const limits = { headTimeoutMs, closeTimeoutMs: 0 };
    const app = makeApp({ engine, routes: [Pages], plugins: [plugin], limits });
    await app.listen({ port: 0, host: '127.0.0.1', signals: false });
    const open = () => connect((server.address() as AddressInfo).port);
    await (await open()).request(get('/hit'));
    return { server, open };
  }

  const refuseUpgrades = (server: Server) =>
    server.on('upgrade', (_, socket) => socket.end('HTTP/1.1 403 Forbidden\r\ncontent-length: 0\r\n\r\n'));

  describe('an error response', () => {
    test.each(BAD_REQUESTS)('to %s is not written into a stream', async (_, bytes) => {
      const client = await (await start(refuseUpgrades)).open();
      await client.send(get('/stream')).until('begun\r\n');
      expect(await client.send(bytes).rest()).toBe('');
    });

    test.each(BAD_REQUESTS)('to %s does not pass for the answer to an earlier request', async (_, bytes) => {
      const client = await (await start(refuseUpgrades)).open();
      expect(await client.send(get('/waiting') + bytes).rest()).toBe('');
    });

    test('does not follow the answer that its request already has', async () => {
      const client = await (await start()).open();
      expect((await client.request(head('GET', '/plain', 'Transfer-Encoding: chunked'))).body).toBe('plain');
      expect(await client.send('x\r\n').rest()).toBe('');
    });

    test.each([
      [431, OVERSIZED],
      [400, `${CHUNKED}x\r\n`.replace('/plain', '/waiting').replace('POST', 'GET')],
      [403, get('/', ...UPGRADE)],
    ])('%d is sent when its turn has come', async (status, bytes) => {
      const client = await (await start(refuseUpgrades)).open();
      await client.request(get('/plain'));
      expect((await client.request(bytes)).status).toBe(status);
    });

    test('to a handshake follows a response that has ended', async () => {
      const client = await (await start(refuseUpgrades)).open();
      expect((await client.request(get('/hit', 'Connection: x') + get('/', ...UPGRADE))).body).toBe('stored');
      expect((await client.response()).status).toBe(403);
    });
  });

  test('an empty line after a request is ignored', async () => {
    const { open } = await start();
    const posted = post('/plain', 'a', 'Content-Type: text/plain');
    const conversations = [
      [`${posted}\r\n`, ''],
      [posted, '\r\n'],
      [posted, '\n\r'],
      [`${get('/hit')}\r\n\r\n`, ''],
    ].map(async ([request, later]) => {
      const client = await open();
      await client.request(request!);
      client.send(later!);
      await sleep(600);
      return (await client.request(get('/plain'))).body;
    });
    expect(await Promise.all(conversations)).toEqual(['plain', 'plain', 'plain', 'plain']);
  });

  describe('a Host', () => {
    async function statuses(open: () => ReturnType<typeof connect>, hosts: string[], request: string) {
      const ask = async (host: string) => [host, (await (await open()).request(withHost(host, request))).status];
      return Object.fromEntries(await Promise.all(hosts.map(ask)));
    }

    const all = (hosts: string[], status: number) => Object.fromEntries(hosts.map((host) => [host, status]));

    test.each([
      ['a route', get('/plain'), 200],
      ['a stored answer', get('/hit'), 200],
      ['HTTP/1.0', get('/plain').replace('1.1', '1.0'), 200],
      ['a handshake', get('/', ...UPGRADE), 403],
    ])('must be valid for %s', async (_, request, status) => {
      const { open } = await start(refuseUpgrades, 5000);
      expect(await statuses(open, INVALID_HOSTS, request)).toEqual(all(INVALID_HOSTS, 400));
      expect(await statuses(open, VALID_HOSTS, request)).toEqual(all(VALID_HOSTS, status));
    });

    test.each([
      ['request', get('/')],
      ['checkContinue', get('/', 'Expect: 100-continue')],
      ['checkExpectation', get('/', 'Expect: magic')],
    ])("must be valid for the app's own %s listener", async (event, request) => {
      const { server, open } = await start();
      server.removeAllListeners(event).on(event, (_, response) => response.end());
      expect(await statuses(open, ['a', 'a@b'], request)).toEqual({ a: 200, 'a@b': 400 });
    });

    test('must be there in a handshake', async () => {
      const client = await (await start(refuseUpgrades)).open();
      expect((await client.request(get('/', ...UPGRADE).replace('Host: test\r\n', ''))).status).toBe(400);
    });
  });
});
