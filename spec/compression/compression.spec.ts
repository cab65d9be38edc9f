import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { get as httpGet } from 'node:http';
import zlib, { createBrotliDecompress, createGunzip } from 'node:zlib';
import {
  Cache,
  Compression,
  type Context,
  Controller,
  Ctx,
  EventStreamResponse,
  FileResponse,
  forbidden,
  Get,
  HttpResponse,
  Include,
  Put,
  StreamingResponse,
} from 'flintwork';
import { Compressor } from '../../lib/compression/compressor';
import { ask } from '../support/http-get';
import { LEVEL, onBothEngines } from '../support/serve';
import { deferred, eventually } from '../support/waiting';

const TEXT = 'Flint and steel. '.repeat(200);
const BR = { 'accept-encoding': 'br' };

function answering(make: (ctx: Context) => unknown) {
  @Controller()
  class Answering {
    @Get()
    @Put()
    answer(@Ctx() ctx: Context) {
      return make(ctx);
    }

    @Get('/cached')
    @Cache()
    cached(@Ctx() ctx: Context) {
      return make(ctx);
    }
  }
  return Answering;
}

onBothEngines('Compression', (serve) => {
  const serving = (make: (ctx: Context) => unknown, options = {}) =>
    serve({ routes: [answering(make)], middleware: [new Compression(options)] });

  it.each([TEXT, TEXT.repeat(20)])('uses zstd where Node has it, for a body that is not cached (%#)', async (text) => {
    const codingOf = async (path: string, accepted: string, options = {}) => {
      const client = await serving(() => text, options);
      const [response] = await once(
        httpGet(client.url + path, { headers: { 'accept-encoding': accepted } }),
        'response',
      );
      const coding = response.headers['content-encoding'];
      const decompress = coding === 'zstd' ? zlib['zstdDecompressSync'] : zlib.brotliDecompressSync;
      expect(String(decompress(Buffer.concat(await response.toArray())))).toBe(text);
      return coding;
    };
    expect(await codingOf('/', 'gzip, br, zstd')).toBe('zstdCompress' in zlib ? 'zstd' : 'br');
    expect(await codingOf('/', 'br, zstd;q=0.9')).toBe('br');
    expect(await codingOf('/', '*')).toBe('br');
    expect(await codingOf('/cached', 'br, zstd')).toBe('br');
    expect(await codingOf('/', 'br, zstd', { zstd: false })).toBe('br');
  });

  it('chooses by Accept-Encoding and its weights', async () => {
    const client = await serving(() => TEXT, { zstd: false });
    const choices: [string | undefined, string | undefined][] = [
      ['gzip, deflate, br, zstd', 'br'],
      ['gzip', 'gzip'],
      ['br;q=0.5, GZIP ; q=0.8', 'gzip'],
      ['*', 'br'],
      ['*;q=0.1, br;q=0', 'gzip'],
      ['gzip;q=0.5, identity', undefined],
      ['br;q=2, gzip;q=x', undefined],
      ['deflate', undefined],
      ['', undefined],
      [undefined, undefined],
    ];
    for (const [accepted, coding] of choices) {
      const { headers, text, bytes } = await ask(
        client,
        '/',
        accepted === undefined ? {} : { 'accept-encoding': accepted },
      );
      expect([accepted, headers['content-encoding'], headers.vary]).toEqual([accepted, coding, 'Accept-Encoding']);
      expect([text, Number(headers['content-length'])]).toEqual([TEXT, bytes.length]);
    }
  });

  it.each<[string, () => unknown]>([
    ['a small body', () => 'x'.repeat(1023)],
    ['a type that is compressed already', () => new HttpResponse(TEXT, { mediaType: 'image/png' })],
    ['no-transform', () => new HttpResponse(TEXT, { headers: { 'cache-control': 'max-age=1, No-Transform' } })],
    ['a body with a digest', () => new HttpResponse(TEXT, { headers: { 'content-digest': 'sha-256=:AA==:' } })],
  ])('leaves %s alone', async (_, make) => {
    const { headers } = await ask(await serving(make), '/', BR);
    expect([headers['content-encoding'], headers.vary]).toEqual([undefined, undefined]);
  });

  it('runs outside all other middleware, for refusals too, and the innermost counts', async () => {
    const seen: unknown[] = [];
    const observer = { after: (_ctx, { content }) => void seen.push(content) };
    const client = await serve({
      routes: [
        answering(() => TEXT),
        Include('/off', { routes: [answering(() => TEXT)], middleware: [new Compression({ threshold: Infinity })] }),
        Include('/plugin', { plugin: async (scope) => void scope.get('/', async () => TEXT) }),
      ],
      middleware: [observer, (ctx) => (ctx.request.query.no ? forbidden(TEXT) : undefined), new Compression()],
    });
    const codings = [];
    for (const path of ['/', '/?no=1', '/off', '/plugin']) {
      const { headers, text } = await ask(client, path, BR);
      expect(text).toContain(TEXT);
      codings.push(headers['content-encoding']);
    }
    expect(codings).toEqual(['br', 'br', undefined, 'br']);
    expect(seen[0]).toBe(TEXT);
  });

  it('compresses a file, gives each coding its own ETag, and serves ranges from the file as it is', async () => {
    const file = require.resolve('../../package.json');
    const client = await serving(() => new FileResponse(file));
    const [plain, br, gzip] = [
      await ask(client, '/'),
      await ask(client, '/', BR),
      await ask(client, '/', { 'accept-encoding': 'gzip' }),
    ];
    expect([plain.text, br.text, gzip.text]).toEqual(Array(3).fill(readFileSync(file, 'utf8')));
    expect(new Set([plain, br, gzip].map(({ headers }) => headers.etag)).size).toBe(3);
    expect(br.headers['accept-ranges']).toBeUndefined();

    const known = await ask(client, '/', { ...BR, 'if-none-match': br.headers.etag });
    expect(known).toMatchObject({ status: 304, headers: { etag: br.headers.etag, vary: 'Accept-Encoding' } });
    expect((await ask(client, '/', { ...BR, 'if-none-match': gzip.headers.etag })).status).toBe(200);
    const part = await ask(client, '/', { ...BR, range: 'bytes=0-1999' });
    expect([part.status, part.bytes]).toEqual([206, plain.bytes.subarray(0, 2000)]);
    expect((await ask(client, '/', { ...BR, range: 'bytes=0-9', 'if-range': br.headers.etag })).status).toBe(200);
  });

  it('gives the app its own tag in If-Match', async () => {
    const client = await serving(
      (ctx) => ctx.request.headers['if-match'] ?? new HttpResponse(TEXT, { headers: { etag: '"7"' } }),
    );
    const { etag } = (await ask(client, '/', BR)).headers;
    expect(etag).not.toBe('"7"');
    expect((await ask(client, '/', { 'if-match': etag }, 'PUT')).text).toBe('"7"');
  });

  it("compresses a cache's answer once for each coding", async () => {
    const stored = jest.spyOn(Compressor.prototype, 'stored');
    const client = await serving(() => TEXT);
    for (const coding of ['br', 'gzip', 'br', 'gzip', 'br'])
      expect((await ask(client, '/cached', { 'accept-encoding': coding })).text).toBe(TEXT);
    const bodies = await Promise.all(stored.mock.results.map(({ value }) => value));
    stored.mockRestore();
    expect([bodies.length, new Set(bodies).size]).toEqual([5, 2]);
  });

  it.each([
    ['br', createBrotliDecompress],
    ['gzip', createGunzip],
  ])('lets a %s stream flow, and frees its source when the client leaves', async (coding, decoder) => {
    const second = deferred();
    let isFreed = false;
    async function* chunks() {
      try {
        yield 'first';
        await second.promise;
        for (;;) yield TEXT;
      } finally {
        isFreed = true;
      }
    }
    const client = await serving(() => new StreamingResponse(chunks(), { mediaType: 'text/plain' }));
    const request = httpGet(client.url, { headers: { 'accept-encoding': coding } });
    const [response] = await once(request, 'response');
    const [first] = await once(response.pipe(decoder()), 'data');
    expect([response.headers['content-encoding'], String(first)]).toEqual([coding, 'first']);
    request.on('error', () => {}).destroy();
    second.resolve();
    await eventually(() => expect(isFreed).toBe(true));
    expect(client.logged(LEVEL.error)).toEqual([]);
  });

  it('breaks a stream off when its source fails, and logs it', async () => {
    const started = deferred();
    async function* chunks() {
      yield TEXT;
      await started.promise;
      throw new Error('Lost the source');
    }
    const client = await serving(() => new StreamingResponse(chunks(), { mediaType: 'text/plain' }));
    const response = await client.fetch('GET', '/', { headers: BR });
    started.resolve();
    await expect(response.text()).rejects.toThrow();
    expect(client.logged(LEVEL.error).map(({ err }) => err!.message)).toContain('Lost the source');
  });

  it('lets events flow, as they are', async () => {
    async function* events() {
      yield TEXT;
      await new Promise(() => {});
    }
    const client = await serving(() => new EventStreamResponse(events()));
    const response = await client.fetch('GET', '/', { headers: BR });
    const reader = response.body!.getReader();
    expect(Buffer.from((await reader.read()).value!).toString()).toContain('data: Flint');
    expect(response.headers.get('content-encoding')).toBeNull();
    await reader.cancel();
  });
});

it.each([{ threshold: -1 }, { brotliQuality: 12 }, { gzipLevel: 0.5 }, { level: 1 }])('refuses %j', (options) => {
  expect(() => new Compression(options as never)).toThrow(Object.keys(options)[0]);
});
