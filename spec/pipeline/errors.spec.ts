import { readFile } from 'node:fs/promises';
import * as flintwork from 'flintwork';
import {
  abort,
  type AppOptions,
  Catch,
  ChildApp,
  Controller,
  Get,
  handleAsBadRequest,
  HttpException,
  HttpResponse,
  Include,
  NotFound,
  Query,
  RequestValidationError,
} from 'flintwork';
import { LEVEL } from '../support/serve';
import { onEachWay } from '../support/ways';

const thrower = (error: unknown) => () => {
  throw error;
};

function routeThat(act: () => unknown, options = {}) {
  @Controller()
  class Acts {
    @Get('/', options) get(@Query('n', { optional: true }) _n?: number) {
      return act();
    }
  }
  return Acts;
}

onEachWay('errors', (serve) => {
  const answerTo = async (act: () => unknown, options?: AppOptions, routeOptions = {}) => {
    const client = await serve({ routes: [routeThat(act, routeOptions)], ...options });
    const { status, text, headers } = await client.get('/');
    return { status, text, headers, logged: client.logged(LEVEL.error).map(({ err }) => err?.message) };
  };

  it.each(
    Object.entries({
      ...{
        ValidationError: 400,
        NotAuthenticated: 401,
        NotAuthorized: 401,
        PermissionDenied: 403,
        NotFound: 404,
        MethodNotAllowed: 405,
      },
      ...{ HttpException: 500, InternalServerError: 500, ImproperlyConfigured: 500, ServiceUnavailable: 503 },
    }),
  )('%s answers %i', async (name, status) => {
    expect(await answerTo(thrower(new flintwork[name]('why')))).toMatchObject({ status, text: '{"detail":"why"}' });
  });

  it("carry a detail of any shape, headers, extras, a response, or their class's defaults", async () => {
    class SoldOut extends HttpException {
      static override status = 409;
      static override detail = 'Sold out';
    }
    const full = new HttpException([{ at: new Set([1]) }], { status: 422, headers: { 'X-A': 1 }, extra: { code: 7 } });
    expect(await answerTo(thrower(full))).toMatchObject({
      status: 422,
      text: '{"detail":[{"at":[1]}],"code":7}',
      headers: { 'x-a': '1' },
    });
    expect(await answerTo(thrower(new SoldOut()))).toMatchObject({ status: 409, text: '{"detail":"Sold out"}' });
    expect(await answerTo(thrower(new SoldOut('Gone', { status: 410 })))).toMatchObject({
      status: 410,
      text: '{"detail":"Gone"}',
    });
    expect(await answerTo(thrower(new SoldOut(undefined, { response: new HttpResponse('own') })))).toMatchObject({
      status: 409,
      text: 'own',
    });
  });

  it('come from abort as text, JSON, the phrase or nothing', async () => {
    const plain = { 'content-type': 'text/plain; charset=utf-8', 'retry-after': '5' };
    expect(await answerTo(() => abort(429, '<b>', { 'retry-after': 5 }))).toMatchObject({
      status: 429,
      text: '<b>',
      headers: plain,
    });
    expect(await answerTo(() => abort(400, { a: 1 }))).toMatchObject({ status: 400, text: '{"a":1}' });
    expect(await answerTo(() => abort(404))).toMatchObject({ status: 404, text: 'Not Found' });
    for (const status of [204, 304])
      expect(await answerTo(() => abort(status, 'x'))).toMatchObject({ status, text: '' });
  });

  it.each<[string, () => unknown]>([
    ['an Error', thrower(new Error('secret'))],
    ['a rejection', () => Promise.reject(new Error('secret'))],
    ['a string', thrower('secret')],
    ['undefined', thrower(undefined)],
    ['an object with no prototype', thrower(Object.create(null))],
    ["an HTTP client's error", thrower(Object.assign(new Error('secret'), { statusCode: 404 }))],
    ["the framework's own mistake", () => flintwork.g.secret],
    ['an exception with no valid status', thrower(new HttpException('secret', { status: 99 }))],
    ['an exception with a forged header', thrower(new NotFound('secret', { headers: { a: 'b\r\nc: d' } }))],
  ])('are logged and tell nothing when they are %s', async (_, act) => {
    const { status, text, logged } = await answerTo(act);
    expect([status, text, logged.length]).toEqual([500, '{"detail":"Internal Server Error"}', 1]);
    expect((await answerTo(act, { debug: true })).status).toBe(500);
  });

  it('show their message and stack with debug', async () => {
    const { text } = await answerTo(thrower(new Error('secret')), { debug: true });
    expect(JSON.parse(text)).toEqual({
      detail: 'secret',
      stack: expect.arrayContaining([expect.stringContaining('errors.spec.ts')]),
    });
  });

  it('show the stack of an InternalServerError only with debug', async () => {
    const act = thrower(new flintwork.InternalServerError('Broken', { extra: { job: 1 } }));
    expect(JSON.parse((await answerTo(act)).text)).toEqual({ detail: 'Broken', job: 1 });
    expect(JSON.parse((await answerTo(act, { debug: true })).text)).toEqual({
      detail: 'Broken',
      job: 1,
      stack: expect.arrayContaining([expect.stringContaining('errors.spec.ts')]),
    });
  });

  it('go to the innermost level, then the closest class, then the status', async () => {
    class NoSuchTask extends NotFound {}
    const says = (text: string) => () => text;
    const handled = async (outer, inner) =>
      (await answerTo(thrower(new NoSuchTask()), { exceptionHandlers: outer }, { exceptionHandlers: inner })).text;
    expect(await handled([[NoSuchTask, says('outer')]], [[404, says('inner')]])).toBe('inner');
    expect(
      await handled(
        [[NoSuchTask, says('outer')]],
        [
          [RangeError, says('inner')],
          [400, says('inner')],
        ],
      ),
    ).toBe('outer');
    expect(
      await handled(
        [],
        [
          [NotFound, says('close')],
          [HttpException, says('far')],
          [404, says('status')],
        ],
      ),
    ).toBe('close');
    expect(
      await handled(
        [],
        [
          [404, says('status')],
          [Error, says('class')],
        ],
      ),
    ).toBe('class');
  });

  it('keep their status and headers in a handler, and are logged if still a 500', async () => {
    const exceptionHandlers = [
      [401, () => ({ login: true })],
      [500, () => 'sorry'],
    ] as const;
    const challenge = new HttpException('', { status: 401, headers: { 'www-authenticate': 'Basic' } });
    expect(await answerTo(thrower(challenge), { exceptionHandlers })).toMatchObject({
      status: 401,
      text: '{"login":true}',
      headers: { 'www-authenticate': 'Basic' },
      logged: [],
    });
    expect(await answerTo(thrower(new Error('bug')), { exceptionHandlers })).toMatchObject({
      status: 500,
      text: 'sorry',
      logged: ['bug'],
    });
  });

  it('that are no failure pass a handler for all errors', async () => {
    const moved = () => abort(303, undefined, { location: '/elsewhere' });
    expect((await answerTo(moved, { exceptionHandlers: [[Error, () => 'caught']] })).text).toBe('See Other');
    expect((await answerTo(moved, { exceptionHandlers: [[303, () => 'caught']] })).text).toBe('caught');
  });

  it('are caught by @Catch on a class or a method', async () => {
    @Controller()
    @Catch(RangeError, handleAsBadRequest)
    class Caught {
      @Get('/range') range() {
        throw new RangeError('Too far');
      }
      @Get('/file') @Catch(Error, async () => new HttpResponse('no file', { status: 404 })) file() {
        return readFile('/no/such/file');
      }
    }
    const client = await serve({ routes: [Caught] });
    expect(await client.get('/range')).toMatchObject({ status: 400, text: '{"detail":"Too far"}' });
    expect(await client.get('/file')).toMatchObject({ status: 404, text: 'no file' });
    expect(client.logged(LEVEL.error)).toEqual([]);
  });

  it("include the framework's own, under the level that the path lies in", async () => {
    const handlers = (name: string) =>
      [
        [HttpException, (_ctx, error) => `${name} ${error.status}`],
        [RequestValidationError, (_ctx, error) => error.errors[0].type],
      ] as const;
    const client = await serve({
      exceptionHandlers: handlers('app'),
      routes: [
        Include('/api/:version', { routes: [routeThat(() => '')], exceptionHandlers: handlers('api') }),
        Include('/shop', { app: new ChildApp({ exceptionHandlers: handlers('shop') }) }),
      ],
    });
    const answers = [];
    for (const path of ['/x', '/shopping', '/shop/x', '/api/1/x', '/api/1?n=x', '/shop/%ff'])
      answers.push((await client.get(path)).text);
    expect(answers).toEqual(['app 404', 'app 404', 'shop 404', 'api 404', 'number', 'shop 400']);
    expect(await client.post('/api/1')).toMatchObject({
      status: 405,
      text: 'api 405',
      headers: { allow: 'GET, HEAD, OPTIONS' },
    });
  });

  it('from middleware reach the handlers, and then the middleware further out', async () => {
    const outer = { after: (_ctx, response) => void response.setHeader('x-saw', response.status) };
    for (const inner of [thrower(new RangeError('x')), { after: async () => thrower(new RangeError('x'))() }]) {
      const answer = await answerTo(() => 'ok', {
        middleware: [outer, inner],
        exceptionHandlers: [[RangeError, handleAsBadRequest]],
      });
      expect(answer).toMatchObject({ status: 400, headers: { 'x-saw': '400' } });
    }
  });

  it('from an exception handler go to the next match, and never loop', async () => {
    const bug = thrower(new RangeError('first'));
    const translate = { exceptionHandlers: [[RangeError, thrower(new NotFound('translated'))]] };
    expect(
      await answerTo(bug, { exceptionHandlers: [[404, (_ctx, error) => error.message]] }, translate),
    ).toMatchObject({ status: 404, text: 'translated', logged: [] });
    expect(
      (
        await answerTo(
          bug,
          { exceptionHandlers: [[Error, () => 'outer']] },
          { exceptionHandlers: [[RangeError, () => undefined]] },
        )
      ).text,
    ).toBe('outer');
    const broken = await answerTo(bug, { exceptionHandlers: [[500, async () => thrower(new Error('second'))()]] });
    expect(broken).toMatchObject({
      status: 500,
      text: '{"detail":"Internal Server Error"}',
      logged: ['first', 'second'],
    });
  });
});
