import { once } from 'node:events';
import { connect as connectHttp2, constants } from 'node:http2';
import { Readable } from 'node:stream';
import {
  type Context,
  CsvResponse,
  EventStreamResponse,
  g,
  HtmlResponse,
  HttpResponse,
  ImageResponse,
  JsonResponse,
  NdjsonResponse,
  NotFound,
  StreamingResponse,
} from 'flintwork';
import { get, RawClient } from '../support/raw-client';
import { onBothEngines, serveApp } from '../support/serve';
import { deferred, eventually, sleep } from '../support/waiting';
import { answering, echoing, inTurn, serveOne } from '../support/answering';

type Pull = (index: number) => Promise<string>;

const never = () => new Promise<never>(() => {});
const CHUNK = 'x'.repeat(16_384);

/** Each makes an endless source that gets its chunks from `pull`, and calls `close` when it is freed. */
const KINDS = {
  'a Node stream': (pull: () => Promise<string>, close: () => void) =>
    new Readable({
      objectMode: true,
      read() {
        pull().then((chunk) => this.push(chunk), this.destroy.bind(this));
      },
      destroy: (error, done) => (close(), done(error)),
    }),
  'a web stream': (pull: () => Promise<string>, close: () => void) =>
    new ReadableStream({ pull: async (queue) => queue.enqueue(await pull()), cancel: close }, { highWaterMark: 0 }),
  'an iterator': (pull: () => Promise<string>, close: () => void) => ({
    [Symbol.asyncIterator]() {
      return this;
    },
    next: async () => ({ done: false, value: await pull() }),
    return: async () => (close(), { done: true }),
  }),
};

const CASES: [string, keyof typeof KINDS, (source: never) => unknown][] = [
  ['a bare Node stream', 'a Node stream', (source) => source],
  ['a bare iterator', 'an iterator', (source) => source],
  ['a StreamingResponse', 'a web stream', (source) => new StreamingResponse(Promise.resolve(source))],
  ['a CsvResponse', 'a Node stream', (source) => new CsvResponse(source)],
  ['an NdjsonResponse', 'a web stream', (source) => new NdjsonResponse(source)],
  ['an EventStreamResponse', 'an iterator', (source) => new EventStreamResponse(source)],
];

describe.each(CASES)('%s', (_, kind, wrap) => {
  function watched(pull: Pull = async () => CHUNK) {
    const seen = { pulls: 0, closes: 0 };
    const make = () =>
      wrap(
        KINDS[kind](
          () => pull(seen.pulls++),
          () => void seen.closes++,
        ) as never,
      );
    return { seen, make, closed: () => eventually(() => expect(seen.closes).toBe(1)) };
  }

  onBothEngines('streaming', (serve) => {
    it('waits for a client that does not read, goes on when it does, and is closed when it leaves', async () => {
      // Far more than any socket buffers hold, and the end of a source that nothing holds back.
      const limit = 8192;
      const { seen, make, closed } = watched(async (index) => (index < limit ? CHUNK : never()));
      const client = await serveOne(serve, make);
      const raw = await RawClient.connect(client.port);
      raw.send(get('/')).socket.pause();
      let stalledAt = -1;
      while (stalledAt !== seen.pulls || stalledAt === 0) {
        stalledAt = seen.pulls;
        await sleep(50);
      }
      expect(stalledAt).toBeLessThan(limit);
      raw.socket.resume();
      await eventually(() => expect(seen.pulls).toBeGreaterThan(stalledAt));
      raw.destroy();
      await closed();
      expect(client.errors()).toEqual([]);
    });

    it('is closed when the client left before the handler returned', async () => {
      const [{ make, closed }, entered] = [watched(), deferred()];
      const client = await serveOne(serve, (ctx) => (entered.resolve(), once(ctx.signal, 'abort').then(make)));
      const raw = (await RawClient.connect(client.port)).send(get('/'));
      await entered.promise;
      raw.destroy();
      await closed();
      await client.close();
      expect(client.errors()).toEqual([]);
    });

    it.each([0, 1])('is closed when the client leaves while chunk %d is awaited', async (silentAt) => {
      const { seen, make, closed } = watched(async (index) => (index < silentAt ? CHUNK : never()));
      const after = jest.fn();
      const client = await serveOne(serve, make, { middleware: [{ after }] });
      const raw = (await RawClient.connect(client.port)).send(get('/'));
      await eventually(() => expect(seen.pulls).toBeGreaterThan(silentAt));
      raw.destroy();
      await closed();
      await client.close();
      expect([after.mock.calls.length, client.errors()]).toEqual([1, []]);
    });

    it('is closed when the client leaves while it is queued behind another request', async () => {
      const { seen, make, closed } = watched();
      const slow = answering((ctx) => once(ctx.signal, 'abort'), {}, '/slow');
      const client = await serve({ routes: [slow, answering(make)] });
      const raw = (await RawClient.connect(client.port)).send(get('/slow') + get('/'));
      await eventually(() => expect(seen.pulls).toBeGreaterThan(0));
      raw.destroy();
      await closed();
    });

    it.each<[string, (ctx: Context, response: HttpResponse) => unknown, number]>([
      ['replaces the response', () => new HttpResponse('other'), 200],
      ['replaces the content', (_, response) => void (response.content = 'other'), 200],
      ['makes it a 304', (_, response) => void (response.status = 304), 304],
      ['throws', () => Promise.reject(new NotFound()), 404],
    ])('is closed when middleware %s', async (_, after, status) => {
      const { make, closed } = watched();
      const client = await serveOne(serve, make, { middleware: [{ after } as never] });
      expect((await client.get('/')).status).toBe(status);
      await closed();
    });

    it('is closed unread for HEAD', async () => {
      const { seen, make, closed } = watched();
      const response = await (await serveOne(serve, make)).head('/');
      expect([response.status, response.headers['content-length']]).toEqual([200, undefined]);
      await closed();
      expect(seen.pulls).toBe(0);
    });

    it('gives an error response if it fails before its first chunk', async () => {
      const client = await serveOne(serve, watched(() => Promise.reject(new NotFound())).make);
      expect(await client.get('/')).toMatchObject({ status: 404, text: '{"detail":"Not Found"}' });
    });

    it('breaks the connection and is logged if it fails later', async () => {
      const gate = deferred();
      const fail = () => gate.promise.then(() => Promise.reject(new Error('Disk gone')));
      const client = await serveOne(serve, watched(async (index) => (index === 0 ? CHUNK : fail())).make);
      const response = await client.fetch('GET', '/');
      gate.resolve();
      await expect(response.text()).rejects.toThrow();
      expect([response.status, client.errors()]).toEqual([200, ['Disk gone']]);
    });
  });
});

async function* failingAfter(gate: Promise<void>) {
  yield 'begun';
  await gate;
  throw new Error('Disk gone');
}

onBothEngines('a stream', (serve) => {
  it.each([false, true])("runs a generator's finally when the client leaves (async: %s)", async (isAsync) => {
    const finished = deferred<string>();
    function* endless() {
      try {
        for (;;) yield 'x';
      } finally {
        finished.resolve('finished');
      }
    }
    async function* delegating() {
      yield* endless();
    }
    const client = await serveOne(serve, () => new StreamingResponse(isAsync ? delegating() : endless()));
    await (await client.fetch('GET', '/')).body!.cancel();
    expect(await finished.promise).toBe('finished');
  });

  it('is closed when the client leaves while an image is being recognised', async () => {
    const [source, asked] = [new Readable({ read: () => asked.resolve() }), deferred()];
    const client = await serveOne(serve, () => new ImageResponse(source));
    const raw = (await RawClient.connect(client.port)).send(get('/'));
    await asked.promise;
    raw.destroy();
    await eventually(() => expect(source.destroyed).toBe(true));
    await client.close();
    expect(client.errors()).toEqual([]);
  });

  it('is closed when its response class refuses it', async () => {
    const source = new Readable({ read() {} });
    expect((await (await echoing(serve))(new JsonResponse(source))).status).toBe(500);
    await eventually(() => expect(source.destroyed).toBe(true));
  });

  it('survives a source that fails before it is read, or as it is closed', async () => {
    const client = await serveOne(serve, async (ctx) => {
      if (ctx.request.method === 'HEAD') return KINDS['an iterator'](never, () => JSON.parse('{'));
      const response = new HtmlResponse(new Readable().destroy(new Error('Too early')));
      return sleep(5, response);
    });
    expect([(await client.head('/')).status, (await client.get('/')).status]).toEqual([200, 500]);
    expect(client.errors()).toEqual(['Too early']);
  });

  it('refuses chunks that are no text or bytes, and a generator that was sent before', async () => {
    const answer = await echoing(serve);
    const used = new StreamingResponse(inTurn('a'));
    expect([(await answer(inTurn({}))).status, (await answer(used)).status, (await answer(used)).status]).toEqual([
      500, 200, 500,
    ]);
    expect(answer.errors()).toEqual([
      expect.stringContaining('NdjsonResponse'),
      expect.stringContaining('sent before'),
    ]);
  });

  it.each([3, 5])('breaks the connection if its four bytes were declared as %d', async (length) => {
    const answer = await echoing(serve);
    await expect(answer(stating(length))).rejects.toThrow();
    expect(answer.errors()).toEqual([`The stream gave 4 bytes, but its Content-Length is ${length}.`]);
    expect((await answer(stating(4))).text).toBe('abcd');
  });
  const stating = (length: number) => new StreamingResponse(['ab', 'cd'], { headers: { 'content-length': length } });

  it('can be wrapped by middleware, and a failure is then logged once', async () => {
    async function* shouted(chunks: AsyncIterable<Buffer>) {
      for await (const chunk of chunks) yield String(chunk).toUpperCase();
    }
    const after = (_: Context, response: HttpResponse) =>
      void (response.content = shouted(response.content as Readable));
    const gate = deferred();
    const client = await serveOne(serve, () => failingAfter(gate.promise), { middleware: [{ after }] });
    const reader = (await client.fetch('GET', '/')).body!.getReader();
    expect(Buffer.from((await reader.read()).value).toString()).toBe('BEGUN');
    gate.resolve();
    await expect(reader.read()).rejects.toThrow();
    expect(client.errors()).toEqual(['Disk gone']);
  });

  it("sees its request's g in every chunk", async () => {
    async function* chunks() {
      for (let count = 0; count < 200; count++) yield String(g.letter).repeat(65_536);
    }
    const client = await serveOne(serve, () => ((g.letter = 'k'), chunks()), {}, { requestContext: true });
    expect((await client.get('/')).bytes.equals(Buffer.alloc(200 * 65_536, 'k'))).toBe(true);
  });

  it('resets an HTTP/1.0 connection when it fails, since a close would look like the end', async () => {
    const gate = deferred();
    const client = await serveOne(serve, () => failingAfter(gate.promise));
    const raw = (await RawClient.connect(client.port)).send('GET / HTTP/1.0\r\n\r\n');
    await raw.until('begun');
    gate.resolve();
    expect((await once(raw.socket, 'error'))[0].code).toBe('ECONNRESET');
  });
});

it('a stream that fails over HTTP/2 is reset with an error', async () => {
  const gate = deferred();
  const client = await serveOne(serveApp, () => failingAfter(gate.promise), {}, { http2: true });
  const session = connectHttp2(client.url);
  try {
    const request = session.request({ ':path': '/' }).once('data', () => gate.resolve());
    await once(request, 'error');
    expect([request.rstCode, client.errors()]).toEqual([constants.NGHTTP2_INTERNAL_ERROR, ['Disk gone']]);
  } finally {
    session.destroy();
  }
});
