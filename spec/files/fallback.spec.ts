import { Controller, Get, Include, StaticCache, StaticFiles, type StaticFilesOptions } from 'flintwork';
import { folderWith } from '../support/folders';
import { onBothEngines, startError } from '../support/serve';

const folder = folderWith({ 'index.html': 'shell', 'app.js': 'script', 'docs/index.html': 'docs', 'img/a.svg': 'a' });
const navigation = { headers: { accept: 'text/html,application/xhtml+xml,image/webp,*/*;q=0.8' } };

@Controller('/api')
class Api {
  @Get('/ping') ping() {
    return 'pong';
  }
}

onBothEngines("StaticFiles' fallback", (serve) => {
  const start = (options?: StaticFilesOptions) =>
    serve({ routes: [Api, Include('/', { app: StaticFiles(folder, { fallback: 'index.html', ...options }) })] });

  describe.each([undefined, StaticCache])('with the cache %p', (cache) => {
    it('answers a navigation to an unknown path, and is checked each time whatever maxAge says', async () => {
      const client = await start({ cache, maxAge: 600, immutable: true });
      for (const path of ['/tasks/7', '/tasks/', '/users/ada.lovelace', '/img', '/img/', '/app.js/more']) {
        const { status, text, headers } = await client.get(path, navigation);
        expect([path, status, text, headers['cache-control']]).toEqual([path, 200, 'shell', 'no-cache']);
        expect(headers).toMatchObject({ 'content-type': 'text/html; charset=utf-8', vary: 'Accept' });
      }
    });

    it('leaves 404 for what is no navigation, and for hidden names', async () => {
      const client = await start({ cache });
      await client.get('/gone.js', navigation);
      for (const accept of ['*/*', 'image/webp,image/*,*/*;q=0.8', 'application/json', 'text/html;q=0, */*']) {
        const { status, headers } = await client.get('/gone.js', { headers: { accept } });
        expect([accept, status, headers.vary]).toEqual([accept, 404, 'Accept']);
      }
      expect((await client.get('/.env', navigation)).status).toBe(404);
    });

    it('leaves files, redirects and other routes alone', async () => {
      const client = await start({ cache });
      expect((await client.get('/app.js', navigation)).text).toBe('script');
      expect((await client.get('/api/ping', navigation)).text).toBe('pong');
      expect((await client.get('/docs', navigation)).status).toBe(307);
    });
  });

  it('takes no room in the cache, and makes no variants of real files', async () => {
    const cache = new StaticCache({ maxBytes: 8000 });
    const client = await start({ cache });
    await client.get('/app.js');
    const { bytes } = cache.stats();
    for (let count = 0; count < 100; count++) await client.get(`/tasks/${count}`, navigation);
    await client.get('/app.js', navigation);
    expect(cache.stats()).toMatchObject({ bytes, directHits: 1 });
  });
});

it.each([
  ['absent.html', 'is no file'],
  ['docs', 'is no file'],
  ['../index.html', 'fallback must be'],
  ['/index.html', 'fallback must be'],
  [true, 'fallback must be'],
])('refuses the fallback %p at start', async (fallback, message) => {
  const error = await startError(() => ({
    routes: [Include('/', { app: StaticFiles(folder, { fallback: fallback as string }) })],
  }));
  expect([error.code, error.message]).toEqual(['FW_BAD_OPTION', expect.stringContaining(message)]);
});
