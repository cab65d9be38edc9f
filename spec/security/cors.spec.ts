import {
  BearerAuth,
  Cache,
  Controller,
  Cors,
  type CorsOptions,
  Delete,
  Get,
  Include,
  Options,
  Post,
  StaticCache,
  UseMiddleware,
} from 'flintwork';
import { onBothEngines } from '../support/serve';

const SITE = 'https://app.example.com';
const from = (origin: string, more = {}) => ({ headers: { origin, ...more } });
const asking = (method: string, origin = SITE, more = {}) =>
  from(origin, { 'access-control-request-method': method, ...more });
const cors = (options?: Partial<CorsOptions>) => new Cors({ allowOrigins: [SITE], ...options });
const bearer = new BearerAuth({ verify: (token) => token === 'good' });

@Controller()
class Api {
  @Get('/static') @Cache(StaticCache) static() {
    return 'static';
  }
  @Get('/cached') @Cache() cached() {
    return 'cached';
  }
  @Post('/fail') fail() {
    throw new Error('failed');
  }
  @Options('/own') own() {
    return 'secret';
  }
}

onBothEngines('Cors', (serve) => {
  it('answers a preflight without credentials, and says what it refuses', async () => {
    const client = await serve({
      routes: [Api],
      middleware: [bearer, cors({ allowMethods: ['post'], allowHeaders: ['X-A'], allowCredentials: true, maxAge: 5 })],
    });
    expect(
      await client.options('/fail', asking('POST', SITE, { 'access-control-request-headers': 'x-a,Content-Type' })),
    ).toMatchObject({
      status: 204,
      headers: {
        ...{
          'access-control-allow-origin': SITE,
          'access-control-allow-credentials': 'true',
          'access-control-max-age': '5',
        },
        ...{ 'access-control-allow-methods': 'POST', 'access-control-allow-headers': 'x-a, content-type' },
      },
    });
    const refusals = {
      origin: asking('POST', 'https://other.example.com'),
      method: asking('PUT'),
      headers: asking('POST', SITE, { 'access-control-request-headers': 'x-b' }),
    };
    for (const [cause, options] of Object.entries(refusals))
      expect(await client.options('/fail', options)).toMatchObject({
        status: 403,
        text: expect.stringContaining(cause),
      });
  });

  it('puts its headers on refusals and errors, wherever it is listed', async () => {
    const client = await serve({ routes: [Api], middleware: [bearer, cors({ exposeHeaders: ['x-total'] })] });
    const good = { authorization: 'Bearer good' };
    const responses = [
      await client.post('/fail', from(SITE)),
      await client.post('/fail', from(SITE, good)),
      await client.get('/nowhere', from(SITE, good)),
      await client.post('/fail', from(SITE, { 'content-type': 'no type' })),
    ];
    expect(responses.map(({ status }) => status)).toEqual([401, 500, 404, 415]);
    for (const { headers } of responses)
      expect(headers).toMatchObject({
        'access-control-allow-origin': SITE,
        'access-control-expose-headers': 'x-total',
        vary: 'Origin',
      });
  });

  it.each(['/static', '/cached'])('computes its headers for each hit on %s', async (path) => {
    const client = await serve({ routes: [Api], middleware: [cors()] });
    await client.get(path, from(SITE));
    const seen = [];
    for (const options of [from(SITE), from('https://other.example.com'), {}]) {
      const { headers } = await client.get(path, options);
      seen.push([headers['x-cache'], headers.vary, headers['access-control-allow-origin']]);
    }
    expect(seen).toEqual([
      ['HIT', 'Origin', SITE],
      ['HIT', 'Origin', undefined],
      ['HIT', 'Origin', undefined],
    ]);
    expect(client.app.resolve(StaticCache).stats().directHits).toBe(path === '/static' ? 2 : 0);
  });

  it('works at any level, where the innermost counts, and app middleware sees the preflight', async () => {
    @Controller('/items')
    class Items {
      @Get('/:id') show() {}
      @Delete('/:id') @UseMiddleware(cors({ allowOrigins: ['https://admin.example.com'] })) remove() {}
    }
    const plugin = async (fastify) => fastify.put('/x', async () => '');
    const log = jest.fn(() => undefined);
    const routes = [Api, Include('/v1', { routes: [Items, Include('/p', { plugin })], middleware: [cors()] })];
    const client = await serve({ routes, middleware: [log, bearer] });
    const allowed = async (path, ...question: [string, string?]) =>
      (await client.options(path, asking(...question))).headers['access-control-allow-origin'];
    expect([
      await allowed('/v1/items/1', 'GET'),
      await allowed('/v1/p/x', 'PUT'),
      await allowed('/fail', 'POST'),
    ]).toEqual([SITE, SITE, undefined]);
    expect([
      await allowed('/v1/items/1', 'DELETE'),
      await allowed('/v1/items/1', 'DELETE', 'https://admin.example.com'),
    ]).toEqual([undefined, 'https://admin.example.com']);
    expect(log).toHaveBeenCalledTimes(5);
  });

  it('does not let a pretended preflight past a guard to a handler or a mounted app', async () => {
    const routes = [Api, Include('/app', { app: (_request, response) => response.end('secret') })];
    for (const middleware of [[bearer], [bearer, cors()]]) {
      const client = await serve({ routes, middleware });
      for (const path of ['/own', '/app/x'])
        expect((await client.options(path, asking('GET'))).status).toBe(middleware.length === 1 ? 401 : 204);
    }
  });

  it.each<[CorsOptions['allowOrigins'], string, string | undefined]>([
    ['*', SITE, '*'],
    [['HTTPS://App.Example.com:443'], SITE, SITE],
    [[/https:\/\/\w+\.example\.com/], SITE, SITE],
    [[/https:\/\/\w+\.example\.com/], `${SITE}.other.test`, undefined],
    [[SITE], 'null', undefined],
    [(origin) => origin.endsWith('.example.com'), SITE, SITE],
    [(async () => false) as never, SITE, undefined],
  ])('with %s gives %s %s', async (allowOrigins, origin, expected) => {
    const client = await serve({ routes: [Api], middleware: [cors({ allowOrigins })] });
    expect((await client.get('/cached', from(origin))).headers['access-control-allow-origin']).toBe(expected);
  });
});

it.each<[Partial<CorsOptions>, string]>([
  [{ allowOrigins: ['*'], allowCredentials: true }, 'would let any site act as your users'],
  [{ allowOrigins: [`${SITE}/`] }, 'is no origin'],
  [{ allowOrigins: ['https://*.example.com'] }, 'use a RegExp'],
  [{ allowOrigins: undefined }, 'is no origin'],
  [{ allowHeaders: 'a, b' as never }, 'allowHeaders must be a list'],
])('Cors refuses %j', (options, message) => {
  expect(() => cors(options)).toThrow(message);
});
