import { AsyncLocalStorage } from 'node:async_hooks';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { Server } from 'node:http';
import fc from 'fast-check';
import { type AppOptions, type Context, Controller, Ctx, Get, HttpResponse, Route, WebSocket } from 'flintwork';
import { get, post, RawClient } from '../support/raw-client';
import { serveApp } from '../support/serve';
import { deferred, eventually, sleep } from '../support/waiting';
import { validRequest } from './requests';

const SEED = Number(process.env.PARITY_SEED ?? 9112);
const RUNS = Number(process.env.PARITY_RUNS ?? 150);

const isOnLane = (ctx: Context) => ctx.exchange.light !== undefined;
const withoutDate = (text: string) => text.replace(/^Date: .*$/m, 'Date');

function plugin(setUp) {
  return Object.assign(async (fastify) => void setUp(fastify), { [Symbol.for('skip-override')]: true });
}

/** Serves one handler on every path. */
async function serveHandler(handle: (ctx: Context) => unknown, options: AppOptions = {}) {
  @Controller()
  class Any {
    @Route(['GET', 'POST', 'DELETE'], '/*rest')
    any(@Ctx() ctx: Context) {
      return handle(ctx);
    }
  }
  const served = await serveApp({ engine: 'native', routes: [Any], ...options });
  return Object.assign(served, { connect: () => RawClient.connect(served.port) });
}

/** The same handler on each way that a request can take. The first is the fast lane. */
function serveEachWay(handle: (ctx: Context) => unknown) {
  const hooked = plugin((fastify) => fastify.addHook('onRequest', (_request, _reply, done) => done()));
  return Promise.all([
    serveHandler(handle),
    serveHandler((ctx) => ctx.raw && handle(ctx)),
    serveHandler(handle, { plugins: [hooked] }),
    serveHandler(handle, { engine: 'node' }),
  ]);
}

async function converse(port: number, groups: string[][]) {
  const client = await RawClient.connect(port);
  const answers = [];
  for (const group of groups) {
    client.send(group.join(''));
    for (const request of group) {
      const { head, body } = await client.response(request.startsWith('HEAD '));
      answers.push([withoutDate(head), body]);
    }
  }
  client.destroy();
  return answers;
}

test('every way gives the same bytes for any sequence of requests', async () => {
  let onLane = 0;
  const ways = await serveEachWay(async (ctx) => {
    if (isOnLane(ctx)) onLane++;
    const { method, url, path, params, query, headers, ip } = ctx.request;
    if (path === '/early') return 'early';
    if (path === '/slow') await sleep(3);
    return { method, url, params, query, headers, ip, body: await ctx.request.text() };
  });
  const groups = fc.array(fc.array(validRequest, { minLength: 1, maxLength: 2 }), { minLength: 1, maxLength: 4 });
  await fc.assert(
    fc.asyncProperty(groups, async (groups) => {
      const [actual, ...others] = await Promise.all(ways.map(({ port }) => converse(port, groups)));
      for (const expected of others) expect(actual).toEqual(expected);
    }),
    { seed: SEED, numRuns: RUNS },
  );
  expect(onLane).toBeGreaterThan(RUNS / 4);
}, 120_000);

test('every way gives the same bytes for any response', async () => {
  let next: () => HttpResponse;
  const ways = await serveEachWay(() => next());
  const header = fc.constantFrom<[string, string | string[]]>(
    ['x-plain', 'a b'],
    ['x-plain', 'caf\xe9'],
    ['x-empty', ''],
    ['x-list', ['a', 'b']],
    ['set-cookie', ['a=1', 'b=2']],
    ['set-cookie', 'c=3'],
    ['cookie', ['a=1', 'b=2']],
    ['vary', 'origin'],
    ['content-type', 'application/json'],
    ['content-type', 'application/problem+json'],
    ['content-type', 'text/plain'],
    ['connection', 'keep-alive'],
  );
  const content = fc.constantFrom<unknown>(undefined, '', 'añ😀', Buffer.from([0, 255]), { a: 1 }, 'x'.repeat(140_000));
  const status = fc.constantFrom(200, 201, 204, 205, 304, 404, 499);
  await fc.assert(
    fc.asyncProperty(status, fc.array(header, { maxLength: 3 }), content, async (status, headers, content) => {
      next = () => new HttpResponse(content, { status, headers: Object.fromEntries(headers) });
      const [actual, ...others] = await Promise.all(
        ways.map(({ port }) => converse(port, [[get('/')], [get('/').replace('GET', 'HEAD')], [get('/')]])),
      );
      for (const expected of others) expect(actual).toEqual(expected);
    }),
    { seed: SEED, numRuns: RUNS },
  );
}, 120_000);

test.each([
  ['a hook', (fastify) => fastify.addHook('onResponse', async () => {})],
  ['a listener on the server', (fastify) => fastify.server.on('request', () => {})],
  ['a listener for connections', (fastify) => fastify.server.on('connection', () => {})],
  ['a limit on headers', (fastify) => (fastify.server.maxHeadersCount = 20)],
  ['a time limit', (fastify) => fastify.addHook('onRoute', (route) => void (route.handlerTimeout = 5000))],
  ['request ids of its own', (fastify) => fastify.setGenReqId(() => 'id')],
  ['a logger factory', (fastify) => fastify.setChildLoggerFactory((logger) => logger)],
  ['a route with a constraint', (fastify) => fastify.get('/x', { constraints: { host: 'a' } }, async () => 'x')],
])('no request takes the lane past a plugin with %s', async (_, setUp) => {
  const harmless = await serveHandler(isOnLane, { plugins: [plugin((fastify) => fastify.decorate('answer', 42))] });
  expect((await (await harmless.connect()).request(get('/'))).body).toBe('true');
  const served = await serveHandler(isOnLane, { plugins: [plugin(setUp)] });
  expect((await (await served.connect()).request(get('/'))).body).toBe('false');
});

test("a plugin's route keeps its requests, and a tracer that comes late sees all", async () => {
  const served = await serveHandler(isOnLane, {
    plugins: [plugin((fastify) => fastify.get('/own', async () => 'own'))],
  });
  const client = await served.connect();
  expect((await client.request(get('/own'))).body).toBe('own');
  expect((await client.request(get('/'))).body).toBe('true');
  const seen = jest.fn();
  subscribe('http.server.request.start', seen);
  const traced = await client.request(get('/')).finally(() => unsubscribe('http.server.request.start', seen));
  expect([traced.body, seen.mock.calls.length]).toEqual(['false', 1]);
  expect(served.app.stats().requests).toBe(3);
});

test('ctx.raw gives real objects, with the same id, before and after the answer', async () => {
  const late = deferred<unknown[]>();
  const served = await serveHandler(async (ctx) => {
    const { id } = ctx.request;
    const describe = () => [ctx.raw.request.id === id, ctx.raw.request.raw.method, ctx.raw.reply.sent];
    if (ctx.request.path === '/late') return new HttpResponse('sent', { background: () => late.resolve(describe()) });
    await sleep(1);
    const chunks = await ctx.raw.request.raw.toArray();
    return [...describe(), chunks.join('')];
  });
  const client = await served.connect();
  expect((await client.request(get('/late'))).body).toBe('sent');
  expect(await late.promise).toEqual([true, 'GET', true]);
  expect(JSON.parse((await client.request(post('/', 'abc', 'Content-Type: text/plain'))).body)).toEqual([
    true,
    'POST',
    false,
    'abc',
  ]);
  const lines = () => served.logs.filter((line) => 'status' in line);
  await eventually(() =>
    expect(lines().map(({ msg }) => msg.split(' ', 3).join(' '))).toEqual(['GET /late 200', 'POST / 201']),
  );
  expect(served.app.stats().requests).toBe(2);
});

test('after the answer, ctx.raw has the headers that were sent', async () => {
  const seen: unknown[] = [];
  const ways = await serveEachWay(
    (ctx) => new HttpResponse('añ', { background: () => seen.push({ ...ctx.raw.reply.getHeaders() }) }),
  );
  for (const { port } of ways) await converse(port, [[get('/')]]);
  const sent = { 'content-type': 'text/plain; charset=utf-8', 'content-length': '3' };
  await eventually(() => expect(seen).toEqual(ways.map(() => sent)));
});

test.each<[string | undefined, AppOptions]>([
  ['timeout=2147482', { limits: { idleTimeoutMs: Infinity } }],
  ['timeout=61', { plugins: [plugin((fastify) => (fastify.server.keepAliveTimeout = 61_000))] }],
  [undefined, { plugins: [plugin((fastify) => (fastify.server.keepAliveTimeout = 0))] }],
])('Keep-Alive is %s, as from Node', async (expected, options) => {
  for (const engine of ['native', 'node'] as const) {
    const client = await (await serveHandler(isOnLane, { ...options, engine })).connect();
    const { body, headers } = await client.request(get('/'));
    expect([body, headers['keep-alive']]).toEqual([String(engine === 'native'), expected]);
  }
});

test('Keep-Alive follows a change to keepAliveTimeout at once', async () => {
  let server!: { keepAliveTimeout: number };
  const plugins = [plugin((fastify) => (server = fastify.server))];
  const client = await (await serveHandler(isOnLane, { plugins })).connect();
  for (const seconds of [5, 6, 7]) {
    server.keepAliveTimeout = seconds * 1000;
    const { body, headers } = await client.request(get('/'));
    expect([body, headers['keep-alive']]).toEqual(['true', `timeout=${seconds}`]);
  }
});

test("a body's ArrayBuffer holds that body alone", async () => {
  const served = await serveHandler(async (ctx) => {
    const { buffer } = await ctx.request.bytes();
    return [Buffer.from(buffer).toString(), isOnLane(ctx)];
  });
  const { body } = await (await served.connect()).request(post('/', 'abcdefgh', 'Content-Type: text/plain'));
  expect(JSON.parse(body)).toEqual(['abcdefgh', true]);
});

test('a request that no route takes stays on the lane, and is answered as on the Node engine', async () => {
  @Controller()
  class Only {
    @Get('/only') only() {}
  }
  const lane: boolean[] = [];
  const after = (ctx: Context, response: HttpResponse) => {
    if (ctx.request.query.raw) response.setHeader('x-url', ctx.raw.request.url);
    response.setHeader('x-seen', JSON.stringify([ctx.request.params, ctx.request.query]));
    lane.push(isOnLane(ctx));
  };
  const options = { routes: [Only], middleware: [{ after }] };
  const [native, node] = [
    await serveApp({ engine: 'native', ...options }),
    await serveApp({ engine: 'node', ...options }),
  ];
  const other = (method: string) => get('/only').replace('GET', method);
  const requests = [get('/a/b?c=d'), other('DELETE'), other('OPTIONS'), get('/a?raw=1'), get('/%zz')].map((each) => [
    each,
  ]);
  expect(await converse(native.port, requests)).toEqual(await converse(node.port, requests));
  expect(lane.slice(0, 4)).toEqual([true, true, true, false]);
});

test('a parameter or a header that the app keeps does not keep a large head', async () => {
  setFlagsFromString('--expose-gc');
  const collect = runInNewContext('gc');
  // What earlier specs of this process left behind takes several collections to go.
  const heapUsed = () => {
    for (let count = 0; count < 8; count++) collect();
    return process.memoryUsage().heapUsed;
  };
  const kept: unknown[] = [];
  const served = await serveHandler(
    (ctx) => {
      kept.push(ctx.request.params.rest, ctx.request.query.q, ctx.request.headers['x-key']);
      return isOnLane(ctx);
    },
    { logger: false },
  );
  const client = await served.connect();
  const id = '0123456789abcdef0123456789abcdef';
  const request = get(`/${id}?q=${id}`, `X-Key: ${id}`, `Cookie: ${'c'.repeat(15_000)}`);
  for (let count = 0; count < 1000; count++) expect((await client.request(request)).body).toBe('true');
  const whileKept = heapUsed();
  kept.length = 0;
  // The heads are 15 MB.
  expect(whileKept - heapUsed()).toBeLessThan(5e6);
}, 30_000);

test('a client that leaves aborts the signal, and one that is answered does not', async () => {
  const signals: AbortSignal[] = [];
  const served = await serveHandler(async (ctx) => {
    signals.push(ctx.signal);
    if (ctx.request.path === '/wait') await new Promise((resolve) => ctx.signal.addEventListener('abort', resolve));
    return isOnLane(ctx);
  });
  const client = await served.connect();
  expect((await client.request(get('/'))).body).toBe('true');
  client.send(get('/wait'));
  await eventually(() => expect(signals).toHaveLength(2));
  client.socket.resetAndDestroy();
  await eventually(() => expect(signals.map(({ aborted }) => aborted)).toEqual([false, true]));
});

test('closing waits for a request on the lane, also on a connection that has a socket', async () => {
  const [began, release] = [deferred<boolean>(), deferred()];
  const served = await serveHandler(async (ctx) => {
    if (ctx.request.path === '/raw') return ctx.raw.request.url;
    began.resolve(isOnLane(ctx));
    await release.promise;
    return 'done';
  });
  const client = await served.connect();
  await client.request(get('/raw'));
  const answer = client.request(get('/'));
  expect(await began.promise).toBe(true);
  const closed = served.app.close();
  await sleep(50);
  release.resolve();
  expect(await answer).toMatchObject({ body: 'done', headers: { connection: 'close' } });
  await closed;
});

test('what a handler enters into an AsyncLocalStorage reaches no later request', async () => {
  const storage = new AsyncLocalStorage<string>();
  const served = await serveHandler((ctx) => {
    const found = storage.getStore() ?? 'nothing';
    if (isOnLane(ctx)) storage.enterWith('secret');
    if (ctx.request.path === '/raw') expect(ctx.raw.request.url).toBe('/raw');
    return found;
  });
  const client = await served.connect();
  for (const request of [get('/'), get('/raw'), get('/'), get('/', 'Range: bytes=0-')])
    expect((await client.request(request)).body).toBe('nothing');
  storage.disable();
});

test.each([
  [true],
  ['127.0.0.1'],
  [['127.0.0.0/8', '10.0.0.0/8']],
  ['10.0.0.1'],
  [(_: string, hop: number) => hop < 1],
])('under trustProxy %p, the address is the one that Fastify finds', async (trustProxy) => {
  @Controller()
  class Addresses {
    @Get('/')
    both(@Ctx() ctx: Context) {
      return { ours: ctx.request.ip, onLane: isOnLane(ctx), theirs: ctx.raw.request.ip };
    }
  }
  const { port } = await serveApp({ engine: 'native', routes: [Addresses], trustProxy: trustProxy as never });
  const [[, body]] = await converse(port, [[get('/', 'X-Forwarded-For: 203.0.113.9, 10.0.0.2')]]);
  const { ours, onLane, theirs } = JSON.parse(body);
  expect([ours, onLane]).toEqual([theirs, true]);
});

test('a WebSocket route leaves the other routes on the lane, until something watches the server', async () => {
  @Controller()
  class Chat {
    @WebSocket('/chat') chat() {}

    @Get('/lane')
    lane(@Ctx() ctx: Context) {
      return isOnLane(ctx);
    }
  }
  const client = await serveApp({ engine: 'native', routes: [Chat] });
  expect((await client.get('/lane')).json()).toBe(true);
  const watcher = jest.spyOn(Server.prototype, 'emit');
  try {
    expect((await client.get('/lane')).json()).toBe(false);
    expect(watcher).toHaveBeenCalledWith('request', expect.anything(), expect.anything());
  } finally {
    watcher.mockRestore();
  }
});
