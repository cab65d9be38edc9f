import { BearerAuth, Controller, Cors, Get, HtmlResponse, HttpResponse, Route } from 'flintwork';
import type { Browser } from 'playwright-core';
import { BROWSER_TIMEOUT_MS, launchBrowser } from '../support/browser';
import { onBothEngines } from '../support/serve';

let browser: Browser;
beforeAll(async () => void (browser = await launchBrowser()), BROWSER_TIMEOUT_MS);
afterAll(() => browser?.close());

@Controller()
class Page {
  @Get() get() {
    return new HtmlResponse('<title>A page</title>');
  }
}

onBothEngines('a cross-origin fetch in Chromium', (serve) => {
  it(
    'is allowed and refused as configured',
    async () => {
      const ran = [];
      @Controller()
      class Api {
        @Route(['PUT', 'DELETE']) change() {
          ran.push('change');
          return new HttpResponse('changed', { headers: { 'x-shown': '1', 'x-hidden': '1' } });
        }
      }
      const [friend, stranger] = [await serve({ routes: [Page] }), await serve({ routes: [Page] })];
      const cors = new Cors({
        allowOrigins: [friend.url],
        allowMethods: ['PUT'],
        exposeHeaders: ['x-shown'],
        allowCredentials: true,
      });
      const api = await serve({
        routes: [Api],
        middleware: [new BearerAuth({ verify: (token) => token === 'good' }), cors],
      });

      const page = await browser.newPage();
      const call = (method: string, token: string) =>
        page.evaluate(
          ([url, method, token]) =>
            fetch(url, { method, credentials: 'include', headers: { authorization: `Bearer ${token}` } }).then(
              ({ status, headers }) => [status, headers.get('x-shown'), headers.get('x-hidden')],
              () => 'blocked',
            ),
          [api.url, method, token],
        );
      await page.goto(friend.url);
      expect([await call('PUT', 'good'), await call('PUT', 'bad'), await call('DELETE', 'good')]).toEqual([
        [200, '1', null],
        [401, null, null],
        'blocked',
      ]);
      await page.goto(stranger.url);
      expect([await call('PUT', 'good'), ran]).toEqual(['blocked', ['change']]);
      await page.close();
    },
    BROWSER_TIMEOUT_MS,
  );
});
