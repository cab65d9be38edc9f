import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import {
  Cache,
  Controller,
  EventStreamResponse,
  Get,
  HttpResponse,
  MemoryCache,
  NdjsonResponse,
  Socket,
  WebSocket,
  type WebSocketConnection,
} from 'flintwork';
import { get } from '../support/raw-client';
import { onBothEngines } from '../support/serve';
import { deferred, sleep } from '../support/waiting';
import { onEachWay } from '../support/ways';
import { serveHandler } from './handling';

const MARK = 'the-awaited-bytes';
const CLIENT = `
  const { port, request, arrived } = require('node:worker_threads').workerData;
  const socket = require('node:net').connect(port, '127.0.0.1');
  let received = '';
  socket.write(request);
  socket.on('data', (chunk) => {
    received += chunk;
    if (!received.includes('${MARK}')) return;
    Atomics.store(arrived, 0, 1);
    Atomics.notify(arrived, 0);
    socket.destroy();
  });`;

/** `work` blocks the server's JavaScript until a client in another thread has `MARK`. */
function blockingWork() {
  const arrived = new Int32Array(new SharedArrayBuffer(4));
  const outcome = deferred<boolean>();
  const work = () => outcome.resolve(Atomics.wait(arrived, 0, 0, 2000) !== 'timed-out');
  const bytesLeaveFirst = async ({ port }: { port: number }, request = get('/')) => {
    await once(new Worker(CLIENT, { eval: true, workerData: { port, request, arrived } }), 'exit');
    return outcome.promise;
  };
  return { work, bytesLeaveFirst };
}

onEachWay('Bytes leave before', (serve) => {
  describe.each<[string, (answer: () => unknown) => unknown]>([
    ['at once', (answer) => answer()],
    ['after a wait', (answer) => sleep(1).then(answer)],
  ])('the later work of a handler that answers %s:', (_, when) => {
    it.each<[string, (work: () => void) => unknown]>([
      ['a background task', (work) => new HttpResponse(MARK, { background: work })],
      ['a task after a large body', (work) => new HttpResponse('x'.repeat(600_000) + MARK, { background: work })],
      ['an immediate', (work) => (setImmediate(work), MARK)],
    ])('%s', async (_, answer) => {
      const { work, bytesLeaveFirst } = blockingWork();
      expect(await bytesLeaveFirst(await serveHandler(serve, () => when(() => answer(work))))).toBe(true);
    });
  });

  it.each([
    ['an event stream', EventStreamResponse, []],
    ['an event stream that is under way', EventStreamResponse, ['a', 'b']],
    ['a stream of lines', NdjsonResponse, ['a']],
  ])('the next step of %s', async (_, Kind, earlier) => {
    const { work, bytesLeaveFirst } = blockingWork();
    async function* steps() {
      yield* earlier;
      yield MARK;
      work();
    }
    expect(await bytesLeaveFirst(await serveHandler(serve, () => new Kind(steps())))).toBe(true);
  });

  it("a plugin's onResponse hook", async () => {
    const { work, bytesLeaveFirst } = blockingWork();
    const plugins = [async (fastify) => void fastify.addHook('onResponse', async () => work())];
    expect(await bytesLeaveFirst(await serveHandler(serve, () => sleep(1, MARK), { plugins }))).toBe(true);
  });

  it("the statement after a WebSocket's send", async () => {
    const { work, bytesLeaveFirst } = blockingWork();
    @Controller()
    class Sockets {
      @WebSocket('/')
      open(@Socket() socket: WebSocketConnection) {
        socket.send(MARK);
        work();
      }
    }
    const key = `Sec-WebSocket-Key: ${'A'.repeat(22)}==`;
    const handshake = get('/', 'Connection: Upgrade', 'Upgrade: websocket', 'Sec-WebSocket-Version: 13', key);
    expect(await bytesLeaveFirst(await serve({ routes: [Sockets] }), handshake)).toBe(true);
  });
});

// Under a plugin's hook, a refresh is not left until later.
onBothEngines('Bytes leave before', (serve) => {
  it("a stale answer's refresh", async () => {
    const { work, bytesLeaveFirst } = blockingWork();
    let runs = 0;
    @Controller()
    class Pages {
      @Get('/')
      @Cache(new MemoryCache({ ttl: 0.01, staleWhileRevalidate: 60, shared: true }))
      page() {
        if (runs++ > 0) work();
        return MARK;
      }
    }
    const served = await serve({ routes: [Pages] });
    await served.get('/');
    await sleep(20);
    expect(await bytesLeaveFirst(served, get('/').replace('test', new URL(served.url).host))).toBe(true);
  });
});
