import type { IncomingMessage, ServerResponse } from 'node:http';
import {
  Body,
  Cache,
  Context,
  Controller,
  Csrf,
  CsrfError,
  csrfToken,
  Ctx,
  Get,
  Include,
  Post,
  Render,
  Route,
  Sessions,
  TextResponse,
  Upload,
  UploadedFile,
  UseMiddleware,
} from 'flintwork';
import type { TestClient } from 'flintwork/testing';
import { z } from 'zod';
import { LEVEL, onBothEngines, startError } from '../support/serve';
import { folderWith } from '../support/folders';
import { secret } from './support';

const views = {
  root: folderWith({ 'form.eta': '<%~ csrfField() %>', 'token.eta': '<%= csrfToken() %>', 'plain.eta': 'plain' }),
};

@Controller()
class Forms {
  @Get('/token')
  token(@Ctx() ctx: Context) {
    return csrfToken(ctx);
  }

  @Get('/form')
  @Render('form')
  form() {}

  @Get('/cached/token')
  @Cache()
  @Render('token')
  cached() {}

  @Get('/cached/shared')
  @Cache({ shared: true })
  @Render('token')
  shared() {}

  @Get('/cached/plain')
  @Cache()
  @Render('plain')
  plain() {}

  @Route(['GET', 'POST', 'PUT', 'PATCH', 'DELETE'], '/act', { status: 200 })
  act() {
    return 'done';
  }

  @Post('/strict')
  @UseMiddleware(new Csrf())
  strict(@Body(z.strictObject({ title: z.string() })) body: object) {
    return body;
  }

  @Post('/upload')
  upload(@Upload('file') file: UploadedFile) {
    return { size: file.size };
  }

  @Post('/hook')
  hook() {
    return 'heard';
  }
}

const tokenOf = async (client: TestClient) => (await client.get('/token')).text;

onBothEngines('Csrf', (serve) => {
  const start = (csrf = new Csrf()) => serve({ views, routes: [Forms], middleware: [new Sessions({ secret }), csrf] });

  it.each(['POST', 'PUT', 'PATCH', 'DELETE'])('lets a %s pass only with a token', async (method) => {
    const client = await start();
    const token = await tokenOf(client);
    const refused = await client.request(method, '/act');
    expect([refused.status, refused.json()]).toEqual([
      403,
      { detail: 'The CSRF token is missing. Send it in the _csrf field or the X-CSRF-Token header.' },
    ]);
    expect((await client.request(method, '/act', { headers: { 'x-csrf-token': token } })).text).toBe('done');
    expect((await client.request(method, '/act', { form: { _csrf: token } })).text).toBe('done');
  });

  it('asks nothing of safe methods, and leaves 404 and 405 as they are', async () => {
    const client = await start();
    const answers = [
      client.get('/act'),
      client.head('/act'),
      client.options('/act'),
      client.post('/lost'),
      client.post('/form'),
    ];
    expect((await Promise.all(answers)).map(({ status }) => status)).toEqual([200, 200, 204, 404, 405]);
  });

  it("takes a template's field, hides it from the handler, and may be listed twice", async () => {
    const client = await start();
    const [, _csrf] = /^<input type="hidden" name="_csrf" value="([\w-]+)">$/.exec((await client.get('/form')).text)!;
    expect((await client.post('/strict', { form: { _csrf, title: 'a' } })).json()).toEqual({ title: 'a' });
  });

  it('hides the field when the token comes by header too', async () => {
    const client = await start();
    const _csrf = await tokenOf(client);
    const headers = { 'x-csrf-token': _csrf };
    const body = new FormData();
    body.set('_csrf', _csrf);
    body.set('title', 'a');
    expect((await client.post('/strict', { headers, form: { _csrf, title: 'a' } })).json()).toEqual({ title: 'a' });
    expect((await client.post('/strict', { headers, body })).json()).toEqual({ title: 'a' });
  });

  it('finds the field in a multipart form, whose files still reach the handler', async () => {
    const client = await start();
    const token = await tokenOf(client);
    const body = new FormData();
    body.set('file', new Blob(['12345']), 'a.txt');
    expect((await client.post('/upload', { body })).status).toBe(403);
    body.set('_csrf', token);
    expect((await client.post('/upload', { body })).json()).toEqual({ size: 5 });
  });

  it('gives a new token each time, and accepts them all', async () => {
    const client = await start();
    const tokens = [await tokenOf(client), await tokenOf(client)];
    expect(tokens[0]).not.toBe(tokens[1]);
    for (const _csrf of tokens) expect((await client.post('/act', { form: { _csrf } })).status).toBe(200);
  });

  it("refuses a token without its session, another session's, a made-up one, and one in the query", async () => {
    const client = await start();
    const others = await tokenOf(client);
    client.cookies.clear();
    const detailFor = async (_csrf: string) =>
      (await client.post('/act', { form: { _csrf } })).json<{ detail: string }>().detail;
    expect(await detailFor(others)).toContain('There is no session');
    const own = await tokenOf(client);
    for (const token of [others, own.slice(0, -1), '-', 'ü-ü'])
      expect(await detailFor(token)).toContain('is not valid');
    expect((await client.post('/act', { query: { _csrf: own } })).status).toBe(403);
  });

  it('leaves out the routes of excludePaths', async () => {
    const client = await start(new Csrf({ excludePaths: ['/hook'] }));
    expect([(await client.post('/hook')).status, (await client.post('/act')).status]).toEqual([201, 403]);
  });

  it('works on one route or an Include, and its error can be handled', async () => {
    const client = await serve({
      views,
      middleware: [new Sessions({ secret })],
      routes: [Forms, Include('/guarded', { routes: [Forms], middleware: [new Csrf()] })],
      exceptionHandlers: [[CsrfError, () => new TextResponse('Try again')]],
    });
    const answers = await Promise.all(['/act', '/strict', '/guarded/act'].map((path) => client.post(path)));
    expect(answers.map(({ status, text }) => `${status} ${text}`)).toEqual([
      '200 done',
      '403 Try again',
      '403 Try again',
    ]);
  });

  it('guards a mounted app by the header, and leaves it its body', async () => {
    const echo = (request: IncomingMessage, response: ServerResponse) => void request.pipe(response);
    const routes = [Forms, Include('/echo', { app: echo })];
    const client = await serve({ views, routes, middleware: [new Sessions({ secret }), new Csrf()] });
    const token = await tokenOf(client);
    expect((await client.post('/echo', { form: { _csrf: token } })).json()).toEqual({
      detail: 'The CSRF token is missing. Send it in the X-CSRF-Token header.',
    });
    expect((await client.post('/echo', { form: { a: 1 }, headers: { 'x-csrf-token': token } })).text).toBe('a=1');
  });

  it.each(['/cached/token', '/cached/shared'])('never stores %s, a page with a token', async (path) => {
    const client = await start();
    for (let caller = 0; caller < 2; caller++) {
      client.cookies.clear();
      const page = await client.get(path);
      expect([page.headers['x-cache'], page.headers['cache-control']]).toEqual(['MISS', 'no-store']);
      expect((await client.post('/act', { form: { _csrf: page.text } })).status).toBe(200);
    }
  });

  it('stores a page without a token, and starts no session for it', async () => {
    const client = await start();
    await client.get('/cached/plain');
    expect([(await client.get('/cached/plain')).headers['x-cache'], client.cookies.size]).toEqual(['HIT', 0]);
  });

  it('fails closed without Sessions, and says what is missing', async () => {
    const client = await serve({ views, routes: [Forms], middleware: [new Csrf()] });
    expect([(await client.post('/act')).status, (await client.get('/form')).status]).toEqual([500, 500]);
    expect(client.logged(LEVEL.error)).toMatchObject([
      { err: { code: 'FW_NO_SESSION' } },
      { err: { code: 'FW_NO_SESSION' } },
    ]);
  });
});

it.each([{ except: [] }, { excludePaths: '/hook' }])('Csrf refuses the options %j', async (options) => {
  expect((await startError(() => ({ middleware: [new Csrf(options as never)] }))).code).toBe('FW_BAD_OPTION');
});
