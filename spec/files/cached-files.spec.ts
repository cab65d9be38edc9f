import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  type AppOptions,
  Compression,
  type Context,
  PermissionDenied,
  Include,
  MemoryCache,
  StaticCache,
  StaticFiles,
  type StaticFilesOptions,
} from 'flintwork';
import { folderWith } from '../support/folders';
import { get, RawClient } from '../support/raw-client';
import { onBothEngines, serveApp, startError } from '../support/serve';

const SCRIPT = 'console.log("a line of the script");\n'.repeat(100);
const FILES = { 'app.js': SCRIPT, 'small.txt': 'one', 'empty.txt': '', 'docs/index.html': 'docs' };
const IDENTITY = { 'accept-encoding': 'identity' };

function mount(folder: string, options: StaticFilesOptions) {
  return [Include('/', { app: StaticFiles(folder, options) })];
}

/** An answer without the headers that any cache adds, or that differ from one moment to the next. */
function comparable({ status, headers, text }: { status: number; headers: object; text: string }) {
  return { status, text, headers: { ...headers, age: undefined, date: undefined, 'x-cache': undefined } };
}

it('answers a file while the event loop is held for longer than a second', async () => {
  const client = await serveApp({ routes: mount(folderWith(FILES), { cache: StaticCache }) });
  await client.get('/small.txt');
  const ask = `fetch('${client.url}/small.txt').then(async (r) => console.log(r.headers.get('x-cache'), await r.text()))`;
  const output = execFileSync(process.execPath, ['-e', `setTimeout(() => ${ask}, 1100)`], { timeout: 15_000 });
  expect(output.toString()).toBe('HIT one\n');
});

onBothEngines('StaticFiles with a cache', (serve) => {
  async function start(cache: StaticFilesOptions['cache'], app?: AppOptions) {
    const folder = folderWith(FILES);
    return Object.assign(await serve({ routes: mount(folder, { cache }), ...app }), { folder });
  }

  it('answers as it does without the cache, on a miss and on a hit', async () => {
    const cache = new StaticCache();
    const client = await start(cache);
    const plain = await serve({ routes: mount(client.folder, {}) });
    for (const path of ['/small.txt', '/empty.txt', '/docs/', '/docs', '/docs/index.html?v=1', '/absent']) {
      const expected = comparable(await plain.get(path));
      expect(comparable(await client.get(path))).toEqual(expected);
      expect(comparable(await client.get(path))).toEqual(expected);
      expect(comparable(await client.head(path))).toEqual(comparable(await plain.head(path)));
    }
    expect(cache.stats().directHits).toBe(8);
  });

  it('answers ranges and conditions as it does without the cache', async () => {
    const client = await start(StaticCache);
    const plain = await serve({ routes: mount(client.folder, {}) });
    const { etag, 'last-modified': modified } = (await client.get('/small.txt')).headers;
    const earlier = new Date(0).toUTCString();
    const cases: [Record<string, string>, number][] = [
      [{ range: 'bytes=1-' }, 206],
      [{ range: 'bytes=9-' }, 416],
      [{ range: 'bytes=1-', 'if-range': '"other"' }, 200],
      [{ 'if-match': '"other"' }, 412],
      [{ 'if-unmodified-since': earlier }, 412],
      [{ 'if-modified-since': modified! }, 304],
      [{ 'if-modified-since': earlier }, 200],
      [{ 'if-none-match': '"other"', 'if-modified-since': modified! }, 200],
      [{ 'if-none-match': etag!, 'if-modified-since': earlier }, 304],
    ];
    for (const [headers, status] of cases) {
      const answer = await client.get('/small.txt', { headers });
      const expected = await plain.get('/small.txt', { headers });
      expect([headers, answer.status, answer.text]).toEqual([headers, status, expected.text]);
      // The mount with a cache compresses, and so has a Vary.
      expect({ ...comparable(answer).headers, vary: undefined }).toEqual(comparable(expected).headers);
    }
  });

  it('is filled by a browser that only revalidates, and then gives its 304s directly', async () => {
    const cache = new StaticCache();
    const client = await start(cache);
    const { etag, 'last-modified': modified } = (await client.head('/small.txt')).headers;
    const headers = { 'if-none-match': etag!, 'if-modified-since': modified! };
    expect((await client.get('/small.txt', { headers })).status).toBe(304);
    expect((await client.get('/small.txt', { headers })).status).toBe(304);
    expect(cache.stats().directHits).toBe(1);
  });

  it.each([
    ['no cache', undefined],
    ['a StaticCache', StaticCache],
    ['a MemoryCache', new MemoryCache()],
  ])("gives the app's responseHeaders with a 304 and a 412, with %s", async (_, cache) => {
    const client = await start(cache, { responseHeaders: { 'X-Release': '7' } });
    const { etag, 'last-modified': modified } = (await client.head('/small.txt')).headers;
    const known = { 'if-none-match': etag! };
    const asked: [Record<string, string>, number][] = [
      [known, 304],
      [known, 304],
      [{ 'if-modified-since': modified! }, 304],
      [{ 'if-match': '"other"' }, 412],
    ];
    for (const [headers, status] of asked)
      expect(await client.get('/small.txt', { headers })).toMatchObject({ status, headers: { 'x-release': '7' } });
    // The addon leaves a request with this header to JavaScript.
    const raw = await RawClient.connect(Number(new URL(client.url).port));
    const request = get('/small.txt', `If-None-Match: ${etag}`, 'Proxy-Connection: keep-alive');
    const answers = [await raw.request(request), await raw.request(request)];
    raw.destroy();
    expect(answers).toMatchObject(Array(2).fill({ status: 304, headers: { 'x-release': '7' } }));
  });

  it('streams a file above maxSize', async () => {
    const cache = new StaticCache({ maxSize: 3 });
    const client = await start(cache);
    expect((await client.get('/app.js', { headers: IDENTITY })).text).toBe(SCRIPT);
    expect(cache.stats().entries).toBe(0);
    await client.get('/small.txt');
    expect((await client.get('/small.txt')).headers['x-cache']).toBe('HIT');
  });

  it.each(['br', 'gzip'])('gives a file in %s directly, as Compression does without the cache', async (coding) => {
    const cache = new StaticCache();
    const client = await start(cache);
    const plain = await serve({ routes: mount(client.folder, {}), middleware: [new Compression()] });
    const ask = (url: string, more = {}) => fetch(`${url}/app.js`, { headers: { 'accept-encoding': coding, ...more } });
    const shown = ({ headers }: Response) => ['content-encoding', 'etag', 'vary'].map((name) => headers.get(name));
    await (await ask(client.url)).text();
    const [hit, expected] = await Promise.all([ask(client.url), ask(plain.url)]);
    expect([hit.headers.get('content-encoding'), await hit.text()]).toEqual([coding, await expected.text()]);
    expect(shown(hit)).toEqual(shown(expected));
    expect((await ask(client.url, { 'if-none-match': hit.headers.get('etag') })).status).toBe(304);
    expect(cache.stats().directHits).toBe(2);
  });

  it("leaves compressing to the app's own Compression", async () => {
    const client = await start(StaticCache, { middleware: [new Compression({ threshold: Infinity })] });
    const { headers, text } = await client.get('/app.js', { headers: { 'accept-encoding': 'gzip' } });
    expect([headers['content-encoding'], text]).toEqual([undefined, SCRIPT]);
  });

  it('sees a change to a file whose name has a percent escape in it', async () => {
    const folder = folderWith({ 'a%20b.txt': 'old' });
    const client = await serve({ routes: mount(folder, { cache: StaticCache }) });
    await client.get('/a%2520b.txt');
    expect((await client.get('/a%2520b.txt')).headers['x-cache']).toBe('HIT');
    fs.writeFileSync(join(folder, 'a%20b.txt'), 'new');
    await sleep(1000);
    expect((await client.get('/a%2520b.txt')).text).toBe('new');
  });

  it.each([
    ['StaticCache', () => new StaticCache()],
    ['MemoryCache', () => new MemoryCache()],
  ])('sees every kind of change on disk, with a %s', async (_name, makeCache) => {
    const names = ['written', 'replaced', 'deleted', 'escaped'];
    const base = folderWith({
      ...Object.fromEntries(names.map((name) => [`public/${name}`, 'old'])),
      'v1/page': 'old',
      'v2/page': 'new',
      replacement: 'new',
      secret: 'secret',
    });
    const at = (path: string) => join(base, path);
    fs.symlinkSync(at('v1'), at('current'));
    fs.utimesSync(at('public/written'), 1000, 1000);
    const cache = makeCache();
    const release = Include('/release', { app: StaticFiles(at('current'), { cache }) });
    const client = await serve({ routes: [release, ...mount(at('public'), { cache })] });
    const paths = ['/written', '/written?v=1', '/replaced', '/release/page', '/deleted', '/escaped'];
    const answers = async () => {
      const all = await Promise.all(paths.map((path) => client.get(path)));
      return all.map(({ status, text }) => (status === 200 ? text : status));
    };
    expect(await answers()).toEqual(paths.map(() => 'old'));

    fs.writeFileSync(at('public/written'), 'new');
    fs.utimesSync(at('public/written'), 1000, 1000);
    fs.renameSync(at('replacement'), at('public/replaced'));
    fs.rmSync(at('current'));
    fs.symlinkSync(at('v2'), at('current'));
    fs.rmSync(at('public/deleted'));
    fs.rmSync(at('public/escaped'));
    fs.symlinkSync(at('secret'), at('public/escaped'));
    await sleep(1000);
    expect(await answers()).toEqual(['new', 'new', 'new', 'new', 404, 404]);
  });

  it('sees a change under endless queries', async () => {
    const client = await start(StaticCache);
    const paths = Array.from({ length: 40 }, (_, index) => `/small.txt?v=${index}`);
    for (const path of paths) await client.get(path);
    fs.writeFileSync(join(client.folder, 'small.txt'), 'two');
    await sleep(1000);
    for (const path of paths) expect((await client.get(path)).text).toBe('two');
  });

  it('runs permissions for each request, and keeps one copy for all callers', async () => {
    const cache = new StaticCache();
    const client = await start(cache, { permissions: [(ctx: Context) => 'authorization' in ctx.request.headers] });
    await client.get('/small.txt', { headers: { authorization: 'one' } });
    expect((await client.get('/small.txt')).status).toBe(403);
    expect((await client.get('/small.txt', { headers: { authorization: 'two' } })).headers['x-cache']).toBe('HIT');
    expect(cache.stats()).toMatchObject({ misses: 1, directHits: 0 });
  });

  it('gives no stored file to a caller whom an interceptor refuses', async () => {
    const intercept = (ctx: Context, next: () => Promise<unknown>) => {
      if (ctx.request.headers.key !== 'yes') throw new PermissionDenied();
      return next();
    };
    const client = await start(StaticCache, { interceptors: [{ intercept }] });
    expect((await client.get('/small.txt', { headers: { key: 'yes' } })).status).toBe(200);
    expect((await client.get('/small.txt')).status).toBe(403);
  });
});

it('checks no more than 1,000 files at a time, and still sees a change to the others', async () => {
  const names = Array.from({ length: 1020 }, (_, index) => `${index}.txt`);
  const folder = folderWith(Object.fromEntries(names.map((name) => [name, 'old'])));
  const client = await serveApp({ routes: mount(folder, { cache: StaticCache }), logger: false });
  for (const name of names) await client.get(`/${name}`);
  const stat = jest.spyOn(fs.promises, 'stat');
  fs.writeFileSync(join(folder, names.at(-1)!), 'new');
  await sleep(1000);
  const checked = new Set(stat.mock.calls.map(([path]) => path));
  stat.mockRestore();
  expect(checked.size).toBeGreaterThan(0);
  expect(checked.size).toBeLessThanOrEqual(1000);
  expect((await client.get(`/${names.at(-1)}`)).text).toBe('new');
}, 60_000);

it.each([true, 'StaticCache', MemoryCache])('refuses the cache %p at start', async (cache) => {
  const error = await startError(() => ({ routes: mount(folderWith({}), { cache: cache as never }) }));
  expect([error.code, error.message]).toEqual(['FW_BAD_OPTION', expect.stringContaining('cache must be')]);
});
