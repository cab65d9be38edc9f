import { once } from 'node:events';
import { createServer, request } from 'node:http';
import type { AddressInfo } from 'node:net';
import { Controller, Get, Query, Compression, SecurityHeaders } from 'flintwork';
import type { Browser } from 'playwright-core';
import { BROWSER_TIMEOUT_MS, launchBrowser } from '../support/browser';
import { onBothEngines } from '../support/serve';

let browser: Browser;
beforeAll(async () => void (browser = await launchBrowser()), BROWSER_TIMEOUT_MS);
afterAll(() => browser?.close());

@Controller()
class Greetings {
  @Get('/greet') greet(@Query('name') name: string) {
    return { greeting: `Hello, ${name}` };
  }
}

/** Serves the app under /prefix, which the app knows nothing of. */
async function prefixProxy(port: number) {
  const proxy = createServer(({ url, headers }, response) => {
    if (!url.startsWith('/prefix/')) return response.writeHead(502).end();
    request({ host: '127.0.0.1', port, path: url.slice('/prefix'.length), headers }, (answer) =>
      answer.pipe(response.writeHead(answer.statusCode, answer.headers)),
    ).end();
  });
  await once(proxy.listen(0, '127.0.0.1').unref(), 'listening');
  return Object.assign(proxy, { url: `http://127.0.0.1:${(proxy.address() as AddressInfo).port}/prefix` });
}

onBothEngines('Swagger UI in Chromium', (serve, engine) => {
  it(
    'runs a request from behind a path prefix, and loads nothing from elsewhere',
    async () => {
      const proxy = await prefixProxy(
        (
          await serve({
            routes: [Greetings],
            middleware: [new SecurityHeaders(), new Compression()],
            openapi: { title: '</title><b>API' },
          })
        ).port,
      );
      const page = await browser.newPage();
      const asked: string[] = [];
      page.on('request', (each) => asked.push(each.url()));
      await page.goto(`${proxy.url}/docs/swagger${engine === 'node' ? '/' : ''}`);
      await page.locator('.opblock-summary-control').click();
      await page.getByRole('button', { name: 'Try it out' }).click();
      await page.getByPlaceholder('name').fill('Zoë');
      await page.getByRole('button', { name: 'Execute' }).click();
      expect(await page.locator('.live-responses-table .highlight-code').textContent()).toContain('Hello, Zoë');
      expect(await page.title()).toBe('</title><b>API');
      expect(asked.filter((url) => !url.startsWith(proxy.url) && !url.startsWith('data:'))).toEqual([]);
      await page.close();
      proxy.close();
    },
    BROWSER_TIMEOUT_MS,
  );
});
