import { createHash } from 'node:crypto';
import {
  ApiKeyAuth,
  Cache,
  ChildApp,
  Compression,
  type Context,
  Controller,
  Cors,
  Get,
  type HttpResponse,
  Include,
  MemoryCache,
  RedisCache,
  StaticCache,
} from 'flintwork';
import { Compressor } from '../../lib/compression/compressor';
import { ReadBatcher } from '../../lib/cache/storage/read-batch';
import { get, head, RawClient } from '../support/raw-client';
import { startRedis } from '../support/servers';
import { onEachWay } from '../support/ways';
import { PATIENT } from './support';

const PAGE = 'page '.repeat(400);

function pages(cache) {
  @Controller()
  class Pages {
    @Get('/')
    @Cache(cache, { shared: true })
    page() {
      return PAGE;
    }
  }
  return Pages;
}

function kindOf(answer: { head: string }): string {
  return /x-cache: (\w+)/.exec(answer.head)![1];
}

function recorder(seen: Context[]) {
  return (ctx: Context) => void seen.push(ctx);
}

let url: string;
beforeAll(async () => ({ url } = await startRedis()));
afterEach(() => jest.restoreAllMocks());

onEachWay('A cached route', (serve, isLane) => {
  it.each([
    ['StaticCache', () => new StaticCache(), []],
    ['StaticCache beside a plugin without hooks', () => new StaticCache(), [async () => {}]],
    ['MemoryCache', () => new MemoryCache(), []],
    ['RedisCache', () => new RedisCache({ url, keyPrefix: String(Math.random()), ...PATIENT }), []],
  ])('stays on its way with a %s', async (_, makeCache, plugins) => {
    const seen: Context[] = [];
    const middleware = [recorder(seen), new Cors({ allowOrigins: '*' }), new Compression()];
    const served = await serve({ routes: [pages(makeCache())], middleware, plugins, trustProxy: true });
    const client = await RawClient.connect(served.port);
    const answers = [await client.request(get('/')), await client.request(get('/'))];
    client.send(head('HEAD', '/'));
    answers.push(await client.response(true));
    expect(answers.map((answer) => [kindOf(answer), answer.body])).toEqual([
      ['MISS', PAGE],
      ['HIT', PAGE],
      ['HIT', ''],
    ]);
    expect(seen.map(({ exchange }) => exchange.light !== undefined)).toEqual([isLane, isLane, isLane]);
  });

  it.each([
    [true, ['MISS', 'HIT', 'MISS', 'HIT', 'MISS', 'MISS', 'HIT']],
    [false, ['MISS', 'HIT', 'HIT', 'HIT', 'MISS', 'MISS', 'HIT']],
  ])('keeps hosts apart where trustProxy is %s', async (trustProxy, expected) => {
    const client = await RawClient.connect((await serve({ routes: [pages(new MemoryCache())], trustProxy })).port);
    const hosts = [
      'a',
      'A:80',
      'a\r\nX-Forwarded-Host: b',
      'a\r\nX-Forwarded-Host: c, b',
      '[::1]',
      '[::2]',
      '[::2]:80',
    ];
    const kinds = [];
    for (const host of hosts) {
      kinds.push(kindOf(await client.request(`GET / HTTP/1.1\r\nHost: ${host}\r\n\r\n`)));
    }
    expect(kinds).toEqual(expected);
  });

  it('neither hashes nor compresses a guarded hit, until its entry is replaced', async () => {
    const cache = new StaticCache();
    const served = await serve({
      routes: [pages(cache)],
      middleware: [new Compression(), new ApiKeyAuth({ keys: ['k'] })],
    });
    const ask = async () => {
      const { headers, text } = await served.get('/', { headers: { 'x-api-key': 'k', 'accept-encoding': 'br' } });
      expect([headers['content-encoding'], text]).toEqual(['br', PAGE]);
      return headers['x-cache'];
    };
    expect([await ask(), await ask()]).toEqual(['MISS', 'HIT']);
    const stored = jest.spyOn(Compressor.prototype, 'stored');
    expect([await ask(), await ask(), stored.mock.calls.length]).toEqual(['HIT', 'HIT', 0]);
    await cache.invalidate({ key: 'GET:/' });
    expect(await ask()).toBe('MISS');
  });

  describe.each(['identity', 'br'])('in %s', (coding) => {
    const given: string[] = [];
    function scribble({ content, headers }: HttpResponse): void {
      if (headers['x-cache'] !== 'HIT') return;
      given.push(
        createHash('sha1')
          .update(content as Buffer)
          .digest('hex'),
      );
      (content as Buffer).fill('x');
    }
    const after = (_ctx: Context, response: HttpResponse) => scribble(response);
    const hooked = new ChildApp({ routes: [pages(new StaticCache())] });
    hooked.hook('afterEndpoint', after);
    class OwnAuth extends ApiKeyAuth {
      override after = after;
    }
    class OwnCompression extends Compression {
      override async after(ctx: Context, response: HttpResponse) {
        await super.after(ctx, response);
        const whole = Buffer.from(response.content as Buffer);
        scribble(response);
        response.content = whole;
      }
    }

    it.each([
      ['middleware', { middleware: [new Compression(), { after }] }, 'x'.repeat(PAGE.length)],
      ['a hook', { middleware: [new Compression()], routes: [Include('/', { app: hooked })] }, 'x'.repeat(PAGE.length)],
      [
        'a subclass of a guard',
        { middleware: [new Compression(), new OwnAuth({ keys: ['k'] })] },
        'x'.repeat(PAGE.length),
      ],
      ['a subclass of Compression', { middleware: [new OwnCompression()] }, PAGE],
    ])('sends what %s makes of a hit, and keeps the entry whole', async (_, options, sent) => {
      given.length = 0;
      const served = await serve({ routes: [pages(new StaticCache())], ...options });
      const ask = async () =>
        (await served.get('/', { headers: { 'x-api-key': 'k', 'accept-encoding': coding } })).text;
      expect([await ask(), await ask(), await ask(), await ask()]).toEqual([PAGE, sent, sent, sent]);
      expect(given).toEqual([given[0], given[0], given[0]]);
    });
  });
});

it('shares a look-up only until its batch is sent', async () => {
  const batcher = new ReadBatcher((keys) => keys.map((key) => Buffer.from(key)));
  const lookUp = (key: string) => batcher.share(key, () => batcher.read([key]));
  const first = lookUp('a');
  expect(lookUp('a')).toBe(first);
  expect(lookUp('b')).not.toBe(first);
  await first;
  expect(lookUp('a')).not.toBe(first);
});
