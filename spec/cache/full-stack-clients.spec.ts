import { execFileSync } from 'node:child_process';
import { Cache, Compression, Controller, Cors, Get, HtmlResponse, SecurityHeaders, StaticCache } from 'flintwork';
import { BROWSER_TIMEOUT_MS, launchBrowser } from '../support/browser';
import { selfSigned } from '../support/certificate';
import { ask } from '../support/http-get';
import { serveApp } from '../support/serve';

const ITEMS = Array.from({ length: 500 }, (_, id) => ({ id }));

@Controller()
class Site {
  @Get()
  page() {
    return new HtmlResponse('<!doctype html>');
  }

  @Get('/items')
  @Cache(StaticCache)
  items() {
    return ITEMS;
  }
}

function serveApi(origin: string) {
  const middleware = [new SecurityHeaders(), new Cors({ allowOrigins: [origin] }), new Compression()];
  return serveApp({ engine: 'native', routes: [Site], middleware });
}

it('answers behind the full stack while the event loop is held', async () => {
  const api = await serveApi('https://page.example');
  const headers = { origin: 'https://page.example', 'accept-encoding': 'br' };
  await ask(api, '/items', headers);
  const script = `fetch('${api.url}/items', { headers: ${JSON.stringify(headers)} }).then(async (response) =>
    console.log(response.headers.get('content-encoding'), (await response.json()).length))`;
  // This call holds the event loop of the server, which is in this process.
  expect(execFileSync(process.execPath, ['-e', script], { encoding: 'utf8', timeout: 15_000 })).toBe('br 500\n');
});

it('says in the start line why an app with TLS has no native hits', async () => {
  const { logs } = await serveApp({ routes: [Site], https: selfSigned() });
  expect(logs[0].msg).toMatch(/on the node engine;.* static hits run JavaScript.*let a proxy speak TLS/);
});

it(
  'gives a page of another origin in Chromium native hits, also when it revalidates',
  async () => {
    const site = await serveApp({ routes: [Site] });
    const api = await serveApi(site.url);
    const browser = await launchBrowser();
    try {
      const page = await browser.newPage();
      await page.goto(site.url);
      for (const cache of ['default', 'no-cache', 'reload'] as const) {
        const read = ([url, mode]) => fetch(url, { cache: mode } as never).then((response) => response.json());
        expect(await page.evaluate(read, [`${api.url}/items`, cache])).toEqual(ITEMS);
      }
      expect(api.app.stats().nativeHits).toBe(2);
    } finally {
      await browser.close();
    }
  },
  BROWSER_TIMEOUT_MS,
);
