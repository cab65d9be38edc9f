import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { type AppOptions, Include, StaticFiles, type StaticFilesOptions, TextResponse } from 'flintwork';
import { get, RawClient } from '../support/raw-client';
import { onBothEngines, startError } from '../support/serve';
import { folderWith } from '../support/folders';

const base = folderWith({
  'secret.txt': 'secret',
  'public-not/index.html': 'secret',
  'public/.env': 'secret',
  'public/.git/config': 'secret',
  'public/docs/.draft': 'secret',
  'public/index.html': 'home',
  'public/site.css': 'body { margin: 0 }',
  'public/docs/index.html': 'docs',
  'public/docs/start.html': 'start',
  'public/bare/ü 100%.txt': 'odd name',
});
const folder = join(base, 'public');
symlinkSync(join(base, 'secret.txt'), join(folder, 'out.txt'));
symlinkSync(join(base, 'public-not'), join(folder, 'out'));
symlinkSync(join(folder, 'site.css'), join(folder, 'alias.css'));

async function askExactly(port: number, target: string) {
  const raw = await RawClient.connect(port);
  return raw.request(get(target)).finally(() => raw.destroy());
}

onBothEngines('StaticFiles', (serve) => {
  const start = (options?: StaticFilesOptions, app?: AppOptions) =>
    serve({ routes: [Include('/assets', { name: 'assets', app: StaticFiles(folder, options) })], ...app });

  it('serves a file with its type, to GET and HEAD, and through a link that stays inside', async () => {
    const client = await start();
    const file = await client.get('/assets/site.css?v=2');
    expect([file.status, file.text]).toEqual([200, 'body { margin: 0 }']);
    expect(file.headers).toMatchObject({
      'content-type': 'text/css; charset=utf-8',
      'cache-control': 'no-cache',
      'x-content-type-options': 'nosniff',
    });
    expect((await client.head('/assets/site.css')).headers['content-length']).toBe('18');
    expect((await client.get('/assets/alias.css')).text).toBe(file.text);
  });

  it('is reached by pathFor', async () => {
    const client = await start();
    const path = client.app.pathFor('assets:file', { path: 'bare/ü 100%.txt' });
    expect([path, (await client.get(path)).text]).toEqual(['/assets/bare/%C3%BC%20100%25.txt', 'odd name']);
  });

  it('answers conditional and range requests, with the cache headers that were asked for', async () => {
    const client = await start({ maxAge: 600, immutable: true });
    const { etag } = (await client.get('/assets/site.css')).headers;
    const known = await client.get('/assets/site.css', { headers: { 'if-none-match': etag! } });
    expect([known.status, known.headers['cache-control']]).toEqual([304, 'max-age=600, immutable']);
    const part = await client.get('/assets/site.css', { headers: { range: 'bytes=0-3' } });
    expect([part.status, part.text]).toEqual([206, 'body']);
    expect((await client.get('/assets/absent.css')).headers['cache-control']).toBeUndefined();
  });

  it("serves a folder's index, after adding the slash that its links need", async () => {
    const client = await start();
    expect([(await client.get('/assets/')).text, (await client.get('/assets/docs/')).text]).toEqual(['home', 'docs']);
    const moved = await client.get('/assets/docs?a=1');
    expect([moved.status, moved.headers.location]).toEqual([307, './docs/?a=1']);
    expect((await client.get('/assets')).headers.location).toBe('./assets/');
  });

  it('takes another index, or none', async () => {
    expect((await (await start({ index: 'start.html' })).get('/assets/docs/')).text).toBe('start');
    const client = await start({ index: false });
    for (const path of ['/assets/', '/assets/docs']) expect((await client.get(path)).status).toBe(404);
  });

  it('gives the same 404 for all that is outside, hidden or no file', async () => {
    const { port } = await start();
    const paths = [
      ...['../secret.txt', 'docs/../../secret.txt', '../public/site.css', '../public-not/', './site.css'],
      ...['%2e%2e/secret.txt', '..%2fsecret.txt', '%2E%2E%2Fsecret.txt', '%252e%252e/secret.txt', 'docs%2Fstart.html'],
      ...['..%5csecret.txt', 'docs\\..\\..\\secret.txt', 'site.css%00', `${base}/secret.txt`, 'docs//start.html'],
      ...['out.txt', 'out', 'out/', 'out/index.html', '.env', '%2eenv', '.git/config', 'docs/.draft'],
      ...['bare', 'bare/', 'site.css/', 'absent', 'x'.repeat(300)],
    ];
    for (const path of paths) {
      const { status, body } = await askExactly(port, `/assets/${path}`);
      expect([path, status, body]).toEqual([path, 404, '{"detail":"Not Found"}']);
    }
  });

  it('can stand at the root, and never redirects to another host', async () => {
    const client = await serve({ routes: [Include('/', { app: StaticFiles(pathToFileURL(folder)) })] });
    expect((await client.get('/')).text).toBe('home');
    expect((await askExactly(client.port, '//docs')).status).toBe(404);
  });

  it("sends 404 and 405 through the app's exception handlers", async () => {
    const exceptionHandlers = [404, 405].map((status) => [status, () => new TextResponse(`own ${status}`)] as const);
    const client = await start({}, { exceptionHandlers });
    expect((await client.get('/assets/absent')).text).toBe('own 404');
    const refused = await client.post('/assets/site.css');
    expect([refused.status, refused.text, refused.headers.allow]).toEqual([405, 'own 405', 'GET, HEAD, OPTIONS']);
  });

  it("is guarded by the app's permissions", async () => {
    expect((await (await start({}, { permissions: [() => false] })).get('/assets/site.css')).status).toBe(403);
  });
});

describe('StaticFiles at start', () => {
  it.each([
    [join(base, 'absent'), {}, 'is no folder'],
    [join(base, 'secret.txt'), {}, 'is no folder'],
    ['', {}, 'Give the path'],
    [undefined, {}, 'Give the path'],
    [folder, { maxage: 1 }, "no option 'maxage'"],
    [folder, { maxAge: '1d' }, 'Give a whole number from'],
    [folder, { immutable: true }, 'needs a maxAge'],
    [folder, { index: '../secret.txt' }, 'index must be'],
  ])('refuses case %#', async (given, options, message) => {
    const error = await startError(() => ({
      routes: [Include('/', { app: StaticFiles(given as string, options as never) })],
    }));
    expect([error.code, error.message]).toEqual(['FW_BAD_OPTION', expect.stringContaining(message)]);
  });

  it('is left out of the schema', () => {
    expect(StaticFiles(folder).levelOptions.includeInSchema).toBe(false);
  });
});
