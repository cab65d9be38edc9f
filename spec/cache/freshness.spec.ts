import type { FastifyInstance } from 'fastify';
import {
  Cache,
  type Context,
  Controller,
  Get,
  HttpResponse,
  MemoryCache,
  type Middleware,
  StaticCache,
} from 'flintwork';
import type { Browser } from 'playwright-core';
import { BROWSER_TIMEOUT_MS, launchBrowser } from '../support/browser';
import { onBothEngines, serveApp } from '../support/serve';
import { sleep } from '../support/waiting';

const MAX_AGE = { 'cache-control': 'public, max-age=60' };

function routeWith(cache: StaticCache | MemoryCache, path: string, headers: Record<string, string>) {
  @Controller()
  class Routes {
    @Get(path) @Cache(cache) get() {
      return new HttpResponse('stored', { headers });
    }
  }
  return Routes;
}

onBothEngines('the Age of a hit', (serve) => {
  it('is 0 wherever it would use up freshness, and counts elsewhere', async () => {
    const granting = [
      MAX_AGE,
      { 'cache-control': 'S-MAXAGE=60' },
      { expires: new Date(Date.now() + 60_000).toUTCString() },
      { 'last-modified': new Date(0).toUTCString() },
    ];
    const cases = [new StaticCache(), new MemoryCache()].flatMap((cache) =>
      [...granting, {}, { 'cache-control': 'public' }].map((headers) => ({ cache, headers })),
    );
    const client = await serve({ routes: cases.map(({ cache, headers }, at) => routeWith(cache, `/${at}`, headers)) });
    for (const at of cases.keys()) await client.get(`/${at}`);
    await sleep(1100);
    for (const [at, { headers }] of cases.entries()) {
      const age = expect.stringMatching(granting.some((each) => each === headers) ? /^0$/ : /^[1-9]\d*$/);
      const hit = await client.get(`/${at}`);
      const notModified = await client.get(`/${at}`, { headers: { 'if-none-match': hit.headers.etag } });
      expect([at, hit.headers.age, notModified.status, notModified.headers.age]).toEqual([at, age, 304, age]);
    }
  });

  it('is 0 when middleware or a plugin grants the freshness', async () => {
    const before: Middleware = { before: (ctx: Context) => void ctx.setHeader('cache-control', 'max-age=60') };
    const after: Middleware = { after: (_, response) => response.setHeader('cache-control', 'max-age=60') };
    const plugin = async (fastify: FastifyInstance) =>
      void fastify.addHook('onSend', async (_, reply) => void reply.headers(MAX_AGE));
    Object.assign(plugin, { [Symbol.for('skip-override')]: true });
    const clients = await Promise.all(
      [{ middleware: [before] }, { middleware: [after] }, { plugins: [plugin] }].map((options) =>
        serve({ routes: [routeWith(new MemoryCache(), '/', {})], ...options }),
      ),
    );
    for (const client of clients) await client.get('/');
    await sleep(1100);
    for (const client of clients) expect((await client.get('/')).headers).toMatchObject({ 'x-cache': 'HIT', age: '0' });
  });
});

describe('Chromium', () => {
  let browser: Browser;
  beforeAll(async () => {
    browser = await launchBrowser();
  }, BROWSER_TIMEOUT_MS);
  afterAll(() => browser?.close());

  it(
    'reuses a hit that was stored longer ago than its max-age',
    async () => {
      const seconds = 4;
      const headers = { 'cache-control': `max-age=${seconds}` };
      const setups = [
        { engine: 'native', cache: new StaticCache(), nativeHits: 1 },
        { engine: 'node', cache: new StaticCache(), nativeHits: 0 },
        { engine: 'native', cache: new MemoryCache(), nativeHits: 0 },
      ] as const;
      await Promise.all(
        setups.map(async ({ engine, cache, nativeHits }) => {
          const client = await serveApp({ engine, routes: [routeWith(cache, '/data', headers)] });
          await client.get('/data');
          const page = await browser.newPage();
          await Promise.all([page.goto(`${client.url}/`), sleep(seconds * 1000 + 100)]);
          const read = "for (let count = 0; count < 5; count++) await (await fetch('/data')).text();";
          await page.evaluate(`(async () => { ${read} })()`);
          expect(client.app.stats()).toMatchObject({ nativeHits, cache: { hits: 1, misses: 1 } });
        }),
      );
    },
    BROWSER_TIMEOUT_MS,
  );
});
