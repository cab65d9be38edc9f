import { execFile } from 'node:child_process';
import { Readable } from 'node:stream';
import { promisify } from 'node:util';
import { Cache, Controller, Ctx, type Context, Get, Post, StaticCache } from 'flintwork';
import { startHaproxy, startNginx } from '../support/proxies';
import { makeApp } from '../support/serve';
import { eventually } from '../support/waiting';

@Controller()
class Routes {
  @Get('/page') @Cache(StaticCache) page() {
    return 'stored';
  }

  @Post('/upload') upload(@Ctx() ctx: Context) {
    const { headers, socket } = ctx.exchange.request.raw;
    return { encoding: headers['transfer-encoding'], port: socket.remotePort };
  }
}

async function start() {
  const app = makeApp({ engine: 'native', routes: [Routes] });
  return { app, ...(await app.listen({ port: 0, signals: false })) };
}

async function readPage(url: string, times: number): Promise<void> {
  for (let count = 0; count < times; count++) expect(await (await fetch(`${url}/page`)).text()).toBe('stored');
}

const UPGRADE_LINES = 'proxy_set_header Upgrade $http_upgrade; proxy_set_header Connection "upgrade";';
const POOLED = { upstream: 'keepalive 1;', location: 'proxy_http_version 1.1; proxy_set_header Connection "";' };

test.each([
  ['its default settings', {}],
  ['pooled connections', POOLED],
  ['the lines for WebSockets', { upstream: 'keepalive 1;', location: `proxy_http_version 1.1; ${UPGRADE_LINES}` }],
  ['the lines for WebSockets on HTTP/1.0', { location: UPGRADE_LINES }],
])('nginx gets native hits with %s', async (_, options) => {
  const { app, port } = await start();
  const nginx = await startNginx(port, options);
  await readPage(nginx.url, 6);
  expect(app.stats()).toMatchObject({ requests: 6, nativeHits: 5 });
});

test("a chunked upload leaves nginx's pooled connection with the addon", async () => {
  const { app, port } = await start();
  const nginx = await startNginx(port, { ...POOLED, location: `${POOLED.location} proxy_request_buffering off;` });
  const upload = async (): Promise<unknown> => {
    // nginx sends a body that it already has in whole with a Content-Length.
    const body = Readable.from(['a'.repeat(100_000), 'b'.repeat(100_000)].map((text) => Buffer.from(text)));
    const headers = { 'content-type': 'text/plain' };
    return (await fetch(`${nginx.url}/upload`, { method: 'POST', headers, body, duplex: 'half' })).json();
  };
  const first = await upload();
  await readPage(nginx.url, 6);
  expect(first).toEqual({ encoding: 'chunked', port: expect.any(Number) });
  expect(await upload()).toEqual(first);
  expect(app.stats().nativeHits).toBe(5);
});

test("haproxy's requests get native hits", async () => {
  const { app, port } = await start();
  await readPage((await startHaproxy(port)).url, 6);
  expect(app.stats()).toMatchObject({ requests: 6, nativeHits: 5 });
});

test("haproxy's check gets native hits", async () => {
  const { app, port } = await start();
  const haproxy = await startHaproxy(port, { checkPath: '/page' });
  await eventually(() => expect(app.stats().nativeHits).toBeGreaterThanOrEqual(3));
  await haproxy.kill();
  const { requests, nativeHits } = app.stats();
  expect(requests - nativeHits).toBe(1);
});

test.each([
  ['ab', [], /Complete requests:\s+20\nFailed requests:\s+0\n/],
  ['ab -k', ['-k'], /Failed requests:\s+0\nKeep-Alive requests:\s+20\n/],
])('%s gets native hits', async (_, flags, report) => {
  const { app, url } = await start();
  const { stdout } = await promisify(execFile)('ab', [...flags, '-n', '20', '-s', '10', `${url}/page`]);
  expect(stdout).toMatch(report);
  expect(app.stats()).toMatchObject({ requests: 20, nativeHits: 19 });
});
