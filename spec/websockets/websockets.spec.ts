import { AsyncLocalStorage } from 'node:async_hooks';
import { once } from 'node:events';
import {
  Authentication,
  BasicAuthBackend,
  BearerAuth,
  Body,
  Context,
  Controller,
  Cors,
  Ctx,
  g,
  Get,
  Include,
  Injectable,
  Param,
  Post,
  Query,
  Requires,
  sessionOf,
  Sessions,
  Socket,
  WebSocket,
  type WebSocketConnection,
  WebSocketException,
} from 'flintwork';
import { WebSocket as Client, type ClientOptions } from 'ws';
import { secret } from '../sessions/support';
import { selfSigned } from '../support/certificate';
import { head, RawClient } from '../support/raw-client';
import { LEVEL, onBothEngines, startError } from '../support/serve';
import { deferred, eventually, sleep } from '../support/waiting';

function connect({ url }: { url: string }, path: string, options?: ClientOptions) {
  const socket = new Client(url + path, options);
  const messages: (string | Buffer)[] = [];
  socket.on('message', (data: Buffer, isBinary) => messages.push(isBinary ? data : data.toString()));
  const closed = new Promise<[number, string]>((resolve) =>
    socket.on('close', (code, reason) => resolve([code, reason.toString()])),
  );
  /** 101, or the refusal's status and body. */
  const outcome = new Promise<number | [number, string]>((resolve, reject) => {
    socket.on('open', () => resolve(101)).on('error', reject);
    socket.on('unexpected-response', async (_, response) =>
      resolve([response.statusCode, (await response.toArray()).join('')]),
    );
  });
  return Object.assign(socket, {
    messages,
    closed,
    outcome,
    gets: (...all: unknown[]) => eventually(() => expect(messages).toEqual(all)),
  });
}

async function open(...args: Parameters<typeof connect>) {
  const socket = connect(...args);
  expect(await socket.outcome).toBe(101);
  return socket;
}

const fail = (error: Error) => {
  throw error;
};

@Controller()
class Sockets {
  @WebSocket('/echo', { limits: { message: 100 } })
  async echo(@Socket() socket: WebSocketConnection) {
    for await (const message of socket) socket.send(message);
  }

  @WebSocket('/late')
  async late(@Socket() socket: WebSocketConnection) {
    await sleep(30);
    socket.on('message', (data) => socket.send(String(data)));
  }

  @WebSocket('/fail/:how')
  fail(@Socket() socket: WebSocketConnection, @Param('how') how: string) {
    if (how === 'handler') fail(new Error('secret'));
    if (how === 'listener') socket.on('message', () => fail(new Error('secret')));
    if (how === 'async') socket.once('message', async () => fail(new Error('secret')));
    if (how === 'onmessage') socket.onmessage = async () => fail(new Error('secret'));
    if (how === 'exception') socket.on('message', () => fail(new WebSocketException(4001, 'é'.repeat(100))));
  }

  @WebSocket('/member') @Requires('authenticated', { status: 401, redirect: 'plain' }) member() {}
  @Get('/plain') plain() {
    return 'plain';
  }
  @Post('/post') post(@Body() text: string) {
    return text;
  }
}

onBothEngines('WebSockets', (serve) => {
  it('carry text and bytes, in order, and keep what comes before the handler listens', async () => {
    const client = await serve({ routes: [Sockets] });
    const texts = Array.from({ length: 50 }, (_, index) => `é${index}`);
    for (const path of ['/echo', '/late/']) {
      const socket = await open(client, path);
      for (const text of texts) socket.send(text);
      await socket.gets(...texts);
    }
    const socket = await open(client, '/echo');
    socket.send(Buffer.of(255));
    await socket.gets(Buffer.of(255));
  });

  it('run middleware, parameters and injection before the upgrade, and clean up after the close', async () => {
    const events = [];
    @Injectable({ scope: 'request' })
    class Room {
      constructor(readonly ctx: Context) {}
      onStop() {
        events.push(`stop ${this.ctx.signal.aborted}`);
      }
    }
    @Controller()
    class Rooms {
      constructor(readonly room: Room) {}
      @WebSocket('/*rest')
      join(@Param('id') id: number, @Socket() socket: WebSocketConnection, @Query('n') n: number, @Ctx() ctx: Context) {
        socket.on('message', () =>
          socket.sendJson({ id, n, same: this.room.ctx === ctx, mark: g.mark, set: new Set([1n]) }),
        );
      }
    }
    const mark = (ctx: Context) => ((ctx.state.mark = 'set'), ctx.setCookie('seen', '1'));
    const client = await serve({
      routes: [Include('/rooms/:id', { routes: [Rooms], middleware: [mark] })],
      requestContext: true,
    });
    expect(await connect(client, '/rooms/x?n=1').outcome).toEqual([
      400,
      expect.stringContaining('id must be a decimal number'),
    ]);

    const socket = connect(client, '/rooms/7/a?n=2');
    const [[response]] = await Promise.all([once(socket, 'upgrade'), socket.outcome]);
    expect(response.headers['set-cookie']).toEqual(['seen=1; Path=/; SameSite=Lax']);
    socket.send('');
    await socket.gets('{"id":7,"n":2,"same":true,"mark":"set","set":["1"]}');
    expect(events).toEqual([]);
    socket.close();
    await eventually(() => expect(events).toEqual(['stop true']));
  });

  it('are refused with a plain HTTP answer', async () => {
    const bearer = await serve({
      routes: [Sockets],
      middleware: [new BearerAuth({ verify: async (token) => token === 'good' })],
    });
    expect(await connect(bearer, '/echo').outcome).toEqual([401, '{"detail":"Authentication is required."}']);
    await open(bearer, '/member', { headers: { authorization: 'Bearer good' } });

    const middleware = [
      new Authentication({ backend: new BasicAuthBackend({ verify: () => true }) }),
      (ctx) => ctx.request.query.no && fail(new WebSocketException(1008, 'No')),
    ];
    const client = await serve({ routes: [Sockets], middleware });
    expect(await connect(client, '/member').outcome).toEqual([403, '{"detail":"Forbidden"}']);
    expect(await connect(client, '/echo?no=1').outcome).toEqual([403, '{"detail":"No"}']);
    expect([await connect(client, '/plain').outcome, await connect(client, '/nowhere').outcome]).toEqual([
      [200, 'plain'],
      [404, '{"detail":"Not Found"}'],
    ]);
    expect(await client.get('/echo')).toMatchObject({ status: 426, headers: { upgrade: 'websocket' } });
  });

  it("refuse another site's page that would bring the user's cookies", async () => {
    const client = await serve({
      routes: [Sockets],
      middleware: [new Cors({ allowOrigins: ['https://friend.example'], allowCredentials: true })],
    });
    const from = (origin: string, headers = { cookie: 'a=1' } as object) =>
      connect(client, '/echo', { origin, headers: headers as never }).outcome;
    expect([
      await from(client.url),
      await from('https://friend.example'),
      await from('https://other.example', {}),
    ]).toEqual([101, 101, 101]);
    for (const origin of ['https://other.example', 'null'])
      expect(await from(origin)).toEqual([403, expect.stringContaining('only if Cors allows')]);
  });

  it("refuse a plain page of the app's own host once the socket comes over TLS", async () => {
    const client = await serve({ routes: [Sockets] });
    const from = (origin: string, proxyHeaders: object) =>
      connect(client, '/echo', { origin, headers: { host: 'app.test', cookie: 'a=1', ...proxyHeaders } }).outcome;
    for (const headers of [{ 'x-forwarded-proto': 'https' }, { forwarded: 'for=a;proto=https' }]) {
      expect(await from('http://app.test', headers)).toEqual([403, expect.any(String)]);
      expect(await from('https://app.test', headers)).toBe(101);
    }
    expect([await from('http://app.test', {}), await from('https://app.test', {})]).toEqual([101, 101]);

    const secure = await serve({ routes: [Sockets], https: selfSigned(), engine: undefined });
    const options = { headers: { host: 'app.test', cookie: 'a=1' }, rejectUnauthorized: false };
    const overTls = (origin: string) => connect(secure, '/echo', { origin, ...options }).outcome;
    expect(await overTls('http://app.test')).toEqual([403, expect.any(String)]);
    expect(await overTls('https://app.test')).toBe(101);
  });

  it('leave a request that offers another upgrade an ordinary one', async () => {
    const raw = await RawClient.connect((await serve({ routes: [Sockets] })).port);
    const offer = ['Connection: Upgrade, HTTP2-Settings', 'Upgrade: h2c', 'HTTP2-Settings: AA'];
    expect((await raw.request(`${head('POST', '/post', ...offer, 'Content-Length: 4')}body`)).body).toBe('body');
    expect((await raw.request(head('GET', '/plain'))).body).toBe('plain');
    raw.destroy();
  });

  it('close only the socket whose handler failed, or whose message was too large', async () => {
    const client = await serve({ routes: [Sockets] });
    const bystander = await open(client, '/echo');
    const closeAfter = async (path: string, message = '') => {
      const socket = await open(client, path);
      socket.send(message);
      return socket.closed;
    };
    for (const how of ['handler', 'listener', 'async', 'onmessage'])
      expect(await closeAfter(`/fail/${how}`)).toEqual([1011, '']);
    expect(await closeAfter('/fail/exception')).toEqual([4001, 'é'.repeat(61)]);
    expect(await closeAfter('/echo', 'x'.repeat(101))).toEqual([1009, '']);
    expect(client.logged(LEVEL.error).map(({ err }) => err.message)).toEqual(Array(4).fill('secret'));
    bystander.send('x'.repeat(100));
    await bystander.gets('x'.repeat(100));
  });

  it('drop a client that reads nothing', async () => {
    const dropped = deferred<number>();
    @Controller()
    class Flood {
      @WebSocket('/', { limits: { backlog: 100_000 } })
      async flood(@Socket() socket: WebSocketConnection) {
        socket.on('close', dropped.resolve);
        for (let count = 0; count < 500 && socket.readyState === socket.OPEN; count++)
          await sleep(0, socket.send(Buffer.alloc(90_000)));
      }
    }
    const client = await serve({ routes: [Flood] });
    const socket = connect(client, '/').on('open', () => socket.pause());
    expect(await dropped.promise).toBe(1006);
    expect(client.logged(LEVEL.warn)).toMatchObject([{ msg: expect.stringContaining('limits.backlog') }]);
    socket.terminate();
  });

  it('close the connection whoever answers the handshake', async () => {
    @Controller()
    class Rooms {
      @WebSocket('/rooms/:room') join() {}
      @Get('/rooms/list') list() {}
    }
    const refuse = async (fastify) =>
      fastify.addHook('onRequest', async ({ url }, reply) => url === '/rooms/shut' && reply.code(401).send());
    const client = await serve({
      routes: [Rooms],
      plugins: [Object.assign(refuse, { [Symbol.for('skip-override')]: true })],
    });
    for (const [path, status] of Object.entries({ '/rooms/list': 204, '/rooms/shut': 401 })) {
      const raw = await RawClient.connect(Number(new URL(client.url).port));
      expect((await raw.request(head('GET', path, 'Connection: Upgrade', 'Upgrade: websocket'))).status).toBe(status);
      await raw.closed;
    }
  });

  it('notice a talkative client leaving a method that never listens, and bound what they keep', async () => {
    const left = deferred<void>();
    @Controller()
    class Feed {
      @WebSocket() async feed(@Ctx() ctx: Context) {
        await once(ctx.signal, 'abort');
        left.resolve();
      }
    }
    const client = await serve({ routes: [Feed], limits: { backlog: 100_000 } });
    const [chatty, flooding] = [await open(client, '/'), await open(client, '/')];
    for (let count = 0; count < 50; count++) chatty.send('still here');
    await sleep(20);
    chatty.ping();
    await once(chatty, 'pong');
    chatty.terminate();
    await left.promise;
    for (let count = 0; count < 3; count++) flooding.send('x'.repeat(40_000));
    expect(await flooding.closed).toEqual([1008, 'Too many unread messages']);
  });

  it('send a changed session with the handshake, and refuse a later change', async () => {
    @Controller()
    class Late {
      @WebSocket() open(@Ctx() ctx: Context) {
        sessionOf(ctx).set('late', true);
      }
    }
    const middleware = [new Sessions({ secret }), (ctx: Context) => void sessionOf(ctx).set('early', true)];
    const client = await serve({ routes: [Late], middleware });
    const socket = connect(client, '/');
    const [{ headers }] = await once(socket, 'upgrade');
    expect(headers['set-cookie']).toEqual([expect.stringMatching(/^session=./)]);
    expect(await socket.closed).toEqual([1011, '']);
    expect(client.logged(LEVEL.error)[0].err.message).toContain('after its cookie had been written');
  });

  it('are closed with 1001 at shutdown', async () => {
    const client = await serve({ routes: [Sockets], limits: { closeTimeoutMs: 60_000 } });
    const sockets = [await open(client, '/echo'), await open(client, '/late')];
    await client.close();
    expect(await Promise.all(sockets.map(({ closed }) => closed))).toEqual([
      [1001, ''],
      [1001, ''],
    ]);
  });
});

it('a socket on a plain route, a body on a WebSocket, or a code that cannot be sent is a mistake', async () => {
  @Controller()
  class Plain {
    @Get() get(@Socket() _socket: WebSocketConnection) {}
  }
  @Controller()
  class WithBody {
    @WebSocket() open(@Body() _text: string) {}
  }
  expect((await startError({ routes: [Plain] })).message).toContain('Make it a @WebSocket route');
  expect((await startError({ routes: [WithBody] })).message).toContain('A handshake has no body');
  expect(() => new WebSocketException(1006)).toThrow('1006 is no WebSocket close code');
});

onBothEngines('interceptors and hosts of WebSocket routes', (serve) => {
  const storage = new AsyncLocalStorage<string>();

  @Controller()
  class Echo {
    @WebSocket()
    async echo(@Socket() socket: WebSocketConnection, @Ctx() ctx: Context) {
      for await (const message of socket) socket.send(`${storage.getStore() ?? ctx.request.params.team} ${message}`);
    }
  }

  it('runs those that ask around the method, outermost first, and builds no other', async () => {
    const trace: string[] = [];
    const named = (name: string) => ({
      intercept() {},
      async interceptWebSocket(_ctx: Context, next: () => Promise<unknown>) {
        await sleep(5);
        await storage.run((storage.getStore() ?? '') + name, next);
        trace.push(name);
      },
    });
    @Injectable({ scope: 'request' })
    class HttpOnly {
      constructor() {
        trace.push('built');
      }
      intercept() {}
    }
    const routes = [Include('/', { routes: [Echo], interceptors: [named('b')] })];
    const socket = await open(await serve({ routes, interceptors: [named('a'), HttpOnly] }), '/');
    socket.send('hello');
    await socket.gets('ab hello');
    socket.close();
    await eventually(() => expect(trace).toEqual(['b', 'a']));
  });

  it.each([
    ['throws', () => Promise.reject(new WebSocketException(4001, 'No')), 4001],
    ['never calls next', () => {}, 1008],
  ])('closes the socket if one %s', async (_name, interceptWebSocket, code) => {
    const client = await serve({ routes: [Echo], interceptors: [{ intercept() {}, interceptWebSocket }] });
    expect((await (await open(client, '/')).closed)[0]).toBe(code);
  });

  it('finds the route of the host', async () => {
    const client = await serve({
      routes: [
        Include('/', { host: 'closed.chat.test', routes: [Echo], permissions: [() => false] }),
        Include('/', { host: ':team.chat.test', routes: [Echo] }),
      ],
    });
    const socket = await open(client, '/', { headers: { host: 'red.chat.test' } });
    socket.send('hello');
    await socket.gets('red hello');
    expect((await connect(client, '/', { headers: { host: 'closed.chat.test' } }).outcome)[0]).toBe(403);
    expect((await connect(client, '/').outcome)[0]).toBe(404);
  });
});
