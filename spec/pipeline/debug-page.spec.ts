import { type Context, Controller, Ctx, Get, InternalServerError, NotFound, SecurityHeaders } from 'flintwork';
import { BROWSER_TIMEOUT_MS, launchBrowser } from '../support/browser';
import { type Serve, serveApp } from '../support/serve';
import { onEachWay } from '../support/ways';

const BROWSER = { accept: 'text/html,application/xhtml+xml,*/*;q=0.8' };

function serveFailing(serve: Serve, fail: (ctx: Context) => never, options = {}) {
  @Controller()
  class Failing {
    @Get('/reset/:token')
    show(@Ctx() ctx: Context) {
      return fail(ctx);
    }
  }
  return serve({ routes: [Failing], debug: true, ...options });
}

async function pageFor(serve: Serve, fail: (ctx: Context) => never, headers = {}, options = {}) {
  const client = await serveFailing(serve, fail, options);
  const url = `${client.url}/reset/path-token-1?api_key=query-key-1`;
  const response = await fetch(url, { headers: { ...BROWSER, ...headers } });
  return { status: response.status, type: response.headers.get('content-type'), text: await response.text() };
}

const thrower = (error: unknown) => () => {
  throw error;
};

onEachWay('the debug page', (serve) => {
  it('is for browsers, under debug, and for failures alone', async () => {
    const typeOf = async (error, headers?, options?) => (await pageFor(serve, thrower(error), headers, options)).type;
    for (const error of [new Error('a'), new InternalServerError('a'), 'text', undefined])
      expect(await typeOf(error)).toBe('text/html; charset=utf-8');
    expect(await typeOf(new Error('a'), { accept: '*/*' })).toContain('json');
    expect(await typeOf(new Error('a'), {}, { debug: false })).toContain('json');
    expect(await typeOf(new NotFound())).toContain('json');
  });

  it('holds no credential of the request, the environment or the source', async () => {
    process.env.DEBUG_SPEC_SECRET = ['environment', 'value'].join('-');
    const headers = { authorization: 'Token header-token-1', cookie: 'a=cookie%20value', 'x-api-key': 'header-key-1' };
    const fail = ({ request }: Context) => {
      const settings = { password: 'written-in-source', url: 'postgres://app:url-pass@db/app' };
      const told = [settings, request.headers, request.cookies, request.url, process.env.DEBUG_SPEC_SECRET];
      throw new Error(`Refused: ${JSON.stringify(told)}`);
    };
    const { status, text } = await pageFor(serve, fail, headers);
    delete process.env.DEBUG_SPEC_SECRET;

    expect([status, text.includes('postgres://app:[hidden]@db/app')]).toEqual([500, true]);
    expect(text).toContain('const settings');
    const secrets = 'written-in-source url-pass header-token header-key cookie%20value path-token query-key';
    for (const secret of [...secrets.split(' '), 'cookie value', 'environment-value'])
      expect(text).not.toContain(secret);
  });
});

it('opens no file that a message names', async () => {
  const forged = new Error(`a\n    at x (${require.resolve('../support/browser')}:8:1)`);
  const { text } = await pageFor(serveApp, thrower(forged));
  expect(text).toContain('support/browser.ts:8:1');
  expect(text).not.toContain('<summary>at x ');
});

it(
  'shows Chromium the message as text, the failing line and the cause',
  async () => {
    const message = '<img src=x onerror="document.title=1"> & more';
    const fail = () => {
      throw new TypeError(message, { cause: new Error('The cause') }); // <b>here</b>
    };
    const client = await serveFailing(serveApp, fail, { middleware: [new SecurityHeaders()] });
    const browser = await launchBrowser();
    try {
      const page = await browser.newPage();
      await page.goto(`${client.url}/reset/1`);
      expect(await page.title()).toBe('500 in GET /reset/:token');
      expect(await page.locator('h1, h2').allTextContents()).toEqual([message, 'The cause']);
      expect(await page.locator('.failed').first().innerText()).toContain('// <b>here</b>');
      expect(
        await page
          .locator('.kind')
          .first()
          .evaluate((node) => globalThis.getComputedStyle(node).fontWeight),
      ).toBe('600');
      expect(await page.locator('img, b').count()).toBe(0);
    } finally {
      await browser.close();
    }
  },
  BROWSER_TIMEOUT_MS,
);
