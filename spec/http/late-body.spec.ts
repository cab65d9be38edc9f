import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { IsString } from 'class-validator';
import { Body, Context, Controller, Ctx, HttpResponse, Post, StreamingResponse } from 'flintwork';
import { get, head, post } from '../support/raw-client';
import { deferred, sleep } from '../support/waiting';
import { onEachWay } from '../support/ways';
import { serveHandler } from './handling';

const TYPE = 'Content-Type: application/json';
const BODY = '{"name":"Ada"}';
const WHOLE = post('/', BODY, TYPE);
const CHUNKED = `${head('POST', '/', TYPE, 'Transfer-Encoding: chunked')}e\r\n${BODY}\r\n0\r\n\r\n`;
/** What is sent before the response, and after it. */
const ARRIVALS = [
  ['in one packet', WHOLE, ''],
  ['in chunks', CHUNKED, ''],
  ['in part after the response', WHOLE.slice(0, -5), WHOLE.slice(-5)],
];
const GONE = { code: 'FW_BODY_GONE', message: expect.stringContaining('before the handler returns') };

/** Makes a response whose background task reports what `read` gave or threw. */
function lateReader() {
  const { promise: outcome, resolve } = deferred<unknown>();
  const respond = (read: () => Promise<unknown>) =>
    new HttpResponse('sent', { background: () => read().then(resolve, resolve) });
  return { outcome, respond };
}

onEachWay('A body in a background task', (serve) => {
  describe.each(ARRIVALS)('that came %s', (_, first, rest) => {
    async function ask(handler: (ctx: Context) => unknown) {
      const client = await (await serveHandler(serve, handler)).connect();
      expect((await client.request(first)).body).toBe('sent');
      client.send(rest);
    }

    it.each<[string, (ctx: Context) => Promise<unknown>]>([
      ['text()', (ctx) => ctx.request.text()],
      ['json()', (ctx) => ctx.request.json()],
      ['bytes()', (ctx) => ctx.request.bytes()],
      ["Node's stream", (ctx) => text(ctx.raw.request.raw)],
    ])('is refused to a first read by %s', async (_, read) => {
      const { outcome, respond } = lateReader();
      await ask((ctx) => respond(() => read(ctx)));
      expect(await outcome).toMatchObject(GONE);
    });

    it.each(['at once', 'after a wait'])('is whole if the handler began to read it %s', async (when) => {
      const { outcome, respond } = lateReader();
      const begin = (ctx: Context) => {
        void ctx.request.bytes();
        return respond(() => ctx.request.text());
      };
      await ask((ctx) => (when === 'at once' ? begin(ctx) : sleep(5).then(() => begin(ctx))));
      expect(await outcome).toBe(BODY);
    });
  });

  it('is whole after @Body has parsed it', async () => {
    const { outcome, respond } = lateReader();
    class Person {
      @IsString() name!: string;
    }
    @Controller()
    class People {
      @Post('/')
      add(@Body() _person: Person, @Ctx() ctx: Context) {
        return respond(() => ctx.request.text());
      }
    }
    await (await serve({ routes: [People] })).post('/', { json: { name: 'Ada' } });
    expect(await outcome).toBe(BODY);
  });

  it('is empty if the request had none', async () => {
    const { outcome, respond } = lateReader();
    const served = await serveHandler(serve, (ctx) => respond(() => ctx.request.text()));
    await (await served.connect()).request(get('/'));
    expect(await outcome).toBe('');
  });

  it('is an error if the client leaves before the stated length', async () => {
    const { outcome, respond } = lateReader();
    const served = await serveHandler(serve, (ctx) => {
      const body = ctx.request.text();
      return respond(() => body);
    });
    const client = await served.connect();
    await client.request(WHOLE.slice(0, -5));
    client.destroy();
    expect(await outcome).toMatchObject({ message: 'The body ended before it was complete.' });
  });

  it('is an error once its memory has been transferred', async () => {
    const { outcome, respond } = lateReader();
    const served = await serveHandler(serve, async (ctx) => {
      const { buffer } = await ctx.request.bytes();
      structuredClone(buffer, { transfer: [buffer as ArrayBuffer] });
      return respond(() => ctx.request.text());
    });
    await (await served.connect()).request(WHOLE);
    expect(await outcome).toMatchObject({ code: 'FW_BODY_GONE', message: expect.stringContaining('Transfer a copy') });
  });
});

onEachWay('A body', (serve) => {
  it('can be read while the response streams', async () => {
    async function* echo(ctx: Context) {
      yield 'got ';
      await sleep(5);
      yield await ctx.request.text();
    }
    const served = await serveHandler(serve, (ctx) => new StreamingResponse(echo(ctx)));
    expect((await (await served.connect()).request(WHOLE)).body).toBe(`got ${BODY}`);
  });

  it('is never the rest that a plugin has left', async () => {
    async function nibbler(fastify) {
      fastify.addHook('onRequest', async ({ raw }) => {
        await once(raw, 'readable');
        raw.read(3);
      });
    }
    const served = await serveHandler(serve, (ctx) => ctx.request.text(), { plugins: [nibbler] });
    expect((await (await served.connect()).request(WHOLE)).status).toBe(500);
  });
});
