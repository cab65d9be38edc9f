import { once } from 'node:events';
import type { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import {
  Cache,
  Cached,
  Compression,
  Controller,
  Get,
  MemoryCache,
  Socket,
  StaticCache,
  StreamingResponse,
  WebSocket,
  type WebSocketConnection,
} from 'flintwork';
import { WebSocket as Client } from 'ws';
import { get, head, post } from '../support/raw-client';
import { deferred, eventually } from '../support/waiting';
import { onEachWay } from '../support/ways';
import { serveHandler } from './handling';

const TEXT = 'Content-Type: text/plain';

/** All that can be reached through the bytes. */
function memoryOf(bytes: Uint8Array): string {
  return Buffer.from(bytes.buffer).toString('latin1');
}

function transfer({ buffer }: Uint8Array): void {
  structuredClone(buffer, { transfer: [buffer as ArrayBuffer] });
}

/** Keeps JavaScript busy, so that what the clients have sent meanwhile arrives in one batch. */
function letBytesGather(): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 30);
}

onEachWay('Bytes own their memory', (serve) => {
  it('in the messages, pings and close reason of a WebSocket', async () => {
    const seen: string[] = [];
    const take = (bytes: Buffer) => {
      seen.push(memoryOf(bytes));
      transfer(bytes);
    };
    @Controller()
    class Sockets {
      @WebSocket('/socket')
      open(@Socket() socket: WebSocketConnection) {
        socket.on('message', take).on('ping', take);
        socket.on('close', (_code, reason) => take(reason));
      }
    }
    const served = await serveHandler(serve, (ctx) => ctx.request.text(), { routes: [Sockets] });
    const other = await served.connect();
    const socket = new Client(`${served.url}/socket`);
    await once(socket, 'open');
    socket.send(Buffer.from('one'));
    socket.send(Buffer.from('tw'), { fin: false });
    socket.send(Buffer.from('o'));
    socket.ping('ping');
    socket.close(1000, 'bye');
    other.send(post('/', 'mine', TEXT, 'Authorization: secret'));
    letBytesGather();
    expect((await other.response()).body).toBe('mine');
    await eventually(() => expect(seen).toEqual(['one', 'two', 'ping', 'bye']), 2000);
  });

  it("in an upgrade's head and its socket's data", async () => {
    const seen: string[] = [];
    async function upgrader(fastify) {
      fastify.server.on('upgrade', (_request, socket, early: Buffer) => {
        seen.push(memoryOf(early));
        socket.on('data', (chunk: Buffer) => {
          seen.push(memoryOf(chunk));
          transfer(chunk);
          socket.destroy();
        });
        socket.write('ready');
      });
    }
    const served = await serveHandler(serve, (ctx) => ctx.request.text(), { plugins: [upgrader] });
    const [client, other] = [await served.connect(), await served.connect()];
    for (const bytes of [`${get('/', 'Connection: Upgrade', 'Upgrade: echo')}early`, 'later']) {
      client.send(bytes);
      other.send(post('/', 'mine', TEXT, 'Authorization: secret'));
      letBytesGather();
      expect((await other.response()).body).toBe('mine');
      if (bytes !== 'later') await client.until('ready');
    }
    await client.closed;
    expect(seen).toEqual([expect.stringMatching(/early$/), 'later']);
    expect(seen[0]).not.toContain('secret');
  });

  it.each([
    ['in chunks', `${head('POST', '/', TEXT, 'Transfer-Encoding: chunked')}2\r\nab\r\n2\r\ncd\r\n0\r\n\r\n`],
    ['compressed', post('/', gzipSync('abcd').toString('latin1'), TEXT, 'Content-Encoding: gzip')],
  ])('in a body that came %s', async (_, request) => {
    const served = await serveHandler(serve, async (ctx) => memoryOf(await ctx.request.bytes()));
    expect((await (await served.connect()).request(request)).body).toBe('abcd');
  });

  it('in an empty body', async () => {
    const memories = new Set<unknown>();
    const served = await serveHandler(serve, async (ctx) => memories.add((await ctx.request.bytes()).buffer).size);
    expect([(await served.get('/')).text, (await served.get('/')).text]).toEqual(['1', '2']);
  });

  it("and a request that leaves the lane puts no header in Node's pool", async () => {
    const served = await serveHandler(serve, (ctx) => {
      const before = Buffer.allocUnsafe(1);
      const { authorization } = ctx.raw.request.headers;
      return [before, Buffer.allocUnsafe(1)].some((bytes) => memoryOf(bytes).includes(authorization!));
    });
    expect((await (await served.connect()).request(get('/', 'Authorization: not-for-the-pool'))).body).toBe('false');
  });

  it("in a stream's chunks, as middleware gets them", async () => {
    const seen = deferred<string>();
    const watch = {
      after(_ctx, response) {
        const chunks = response.content as Readable;
        response.content = chunks.map((chunk: Buffer) => (seen.resolve(memoryOf(chunk)), chunk));
      },
    };
    const served = await serveHandler(serve, () => new StreamingResponse(['chunk']), { middleware: [watch] });
    await served.get('/');
    expect(await seen.promise).toBe('chunk');
  });

  it.each([
    ['MemoryCache', MemoryCache, []],
    ['StaticCache', StaticCache, []],
    ['compressed MemoryCache', MemoryCache, [new Compression()]],
  ])('in the answers of a %s', async (_, Kind, middleware) => {
    const page = 'page '.repeat(400);
    const spare: number[] = [];
    async function scribbler(fastify) {
      fastify.addHook('onSend', async (_request, _reply, payload) => {
        if (!Buffer.isBuffer(payload)) return payload;
        spare.push(payload.buffer.byteLength - payload.length);
        const copy = Buffer.from(payload);
        payload.fill(0);
        return copy;
      });
    }
    @Controller()
    class Pages {
      @Get('/')
      @Cache(new Kind({ ttl: 60 }))
      page() {
        return page;
      }
    }
    const served = await serve({ routes: [Pages], middleware, plugins: [scribbler] });
    for (const kind of ['MISS', 'HIT', 'HIT']) {
      const { text, headers } = await served.get('/');
      expect([headers['x-cache'], text]).toEqual([kind, page]);
    }
    expect(new Set(spare)).toEqual(new Set([0]));
  });

  it("in a cached method's result", async () => {
    @Controller()
    class Keys {
      @Cached({ ttl: 60 })
      async load() {
        return Buffer.from('key');
      }

      @Get('/')
      async show() {
        await this.load();
        return memoryOf(await this.load());
      }
    }
    expect((await (await serve({ routes: [Keys], cache: new MemoryCache() })).get('/')).text).toBe('key');
  });
});
