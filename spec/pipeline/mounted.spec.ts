import { request } from 'node:http';
import { createGunzip, gzipSync } from 'node:zlib';
import express from 'express';
import { Body, ChildApp, Controller, Get, HttpResponse, Include, Post } from 'flintwork';
import { LEVEL, onBothEngines, startError } from '../support/serve';

@Controller()
class Own {
  @Get('/own') own() {
    return 'own';
  }
  @Post('/own') post() {
    return 'posted';
  }
}

const needsKey = (ctx) => ctx.request.headers.key === 'yes';
const key = { headers: { key: 'yes' } };
const stamp = {
  before: (ctx) => ctx.setHeader('x-before', '1'),
  after: (_ctx, response) => void response.setHeader('x-after', response.status),
};

function legacy() {
  return express()
    .use(express.json())
    .get('/', (req, res) => res.json({ url: req.url, base: req.baseUrl, original: req.originalUrl, ip: req.ip }))
    .post('/echo', (req, res) => res.status(202).cookie('a', '1').json(req.body))
    .propfind('/dav', (_req, res) => res.sendStatus(207));
}

async function plugin(fastify) {
  fastify.post('/echo', async (req) => req.body);
  fastify.get('/fail', async () => {
    throw new Error('secret');
  });
}

onBothEngines('a mounted Express app', (serve) => {
  it('sees its own paths, bodies and the real address', async () => {
    const client = await serve({ routes: [Include('/old/:tenant', { app: legacy() })] });
    expect((await client.get('/old/acme?x=1')).json()).toEqual({
      url: '/?x=1',
      base: '/old/acme',
      original: '/old/acme?x=1',
      ip: '127.0.0.1',
    });
    const echo = await client.post('/old/acme/echo', { json: { a: 1 } });
    expect([echo.status, echo.json(), echo.cookies]).toEqual([202, { a: 1 }, ['a=1; Path=/']]);
    expect((await client.get('/old/acme/missing')).text).toContain('Cannot GET');
    const status = await new Promise((resolve) => {
      request(`${client.url}/old/acme/dav`, { method: 'PROPFIND' }, (response) =>
        resolve(response.resume().statusCode),
      ).end();
    });
    expect(status).toBe(207);
  });

  it("is inside the Include's middleware and permissions", async () => {
    const client = await serve({
      routes: [Include('/old', { app: legacy(), permissions: [needsKey], middleware: [stamp] })],
    });
    expect((await client.post('/old/echo', { json: {} })).status).toBe(403);
    expect((await client.get('/old')).status).toBe(403);
    expect((await client.post('/old/echo', { json: {}, ...key })).headers).toMatchObject({
      'x-before': '1',
      'x-after': '202',
    });
  });

  it('takes at the root only what no controller takes', async () => {
    const client = await serve({ routes: [Include('/', { app: legacy() }), Own] });
    expect((await client.get('/own')).text).toBe('own');
    expect((await client.get('/')).json()).toMatchObject({ url: '/' });
  });

  it("loses a fixed path to a controller's variable, unless that path has its own Include", async () => {
    @Controller('/users')
    class Users {
      @Get('/:id') show() {
        return 'controller';
      }
    }
    const app = express().get('/users/me', (req, res) => res.send(`express ${req.query.a}`));
    const toApp = (req, res) => app(Object.assign(req, { url: req.originalUrl, baseUrl: '' }), res);

    const moved = await serve({ routes: [Include('/', { app }), Users] });
    expect((await moved.get('/users/me')).text).toBe('controller');

    const cured = await serve({ routes: [Users, Include('/users/me', { app: toApp }), Include('/', { app })] });
    expect((await cured.get('/users/me?a=1')).text).toBe('express 1');
    expect((await cured.get('/users/7')).text).toBe('controller');
  });

  it('answers 500 when a plain listener throws or rejects', async () => {
    const fail = () => {
      throw new Error('secret');
    };
    const client = await serve({ routes: [Include('/a', { app: fail }), Include('/b', { app: async () => fail() })] });
    for (const path of ['/a', '/b'])
      expect((await client.get(path)).json()).toEqual({ detail: 'Internal Server Error' });
    expect(client.logged(LEVEL.error).map(({ err }) => err.message)).toEqual(['secret', 'secret']);
  });
});

onBothEngines('Fastify plugins', (serve) => {
  it("parse their own bodies inside the Include's guards", async () => {
    const client = await serve({ routes: [Include('/p', { plugin, permissions: [needsKey], middleware: [stamp] })] });
    expect((await client.post('/p/echo', { json: {} })).status).toBe(403);
    const echo = await client.post('/p/echo', { json: { a: 1 }, ...key });
    expect([echo.json(), echo.headers['x-before'], echo.headers['x-after']]).toEqual([{ a: 1 }, '1', '200']);
    expect((await client.get('/p/echo', key)).status).toBe(405);
  });

  it('tell nothing of an error', async () => {
    const response = await (await serve({ routes: [Include('/p', { plugin, middleware: [stamp] })] })).get('/p/fail');
    expect([response.json(), response.headers['x-after']]).toEqual([{ detail: 'Internal Server Error' }, '500']);
  });

  it('get the body that a guard has read, and can have their answer replaced', async () => {
    const seen = [];
    const middleware = [
      async (ctx) => void seen.push(await ctx.request.text()),
      { after: (_ctx, response) => new HttpResponse(`<${response.content}>`) },
    ];
    const client = await serve({ routes: [Include('/p', { plugin, middleware })] });
    expect((await client.post('/p/echo', { json: [1] })).text).toBe('<[1]>');
    expect(seen).toEqual(['[1]']);
  });

  it("hook every route of their app, whose middleware guards the plugins' routes in turn", async () => {
    const header = async (fastify, { name }) =>
      fastify.addHook('onSend', async (_request, reply) => void reply.header(name, 'on'));
    const child = new ChildApp({ routes: [Own], plugins: [[header, { name: 'x-child' }], plugin] });
    const client = await serve({
      routes: [Own, Include('/child', { app: child })],
      plugins: [[header, { name: 'x-root' }], plugin],
      permissions: [needsKey],
    });
    const marks = async (path) =>
      Object.keys((await client.get(path, key)).headers).filter((name) => name.startsWith('x-'));
    expect(await marks('/own')).toEqual(['x-root']);
    expect(await marks('/nowhere')).toEqual(['x-root']);
    expect(await marks('/child/own')).toEqual(['x-child', 'x-root']);
    for (const path of ['/echo', '/child/echo']) {
      expect((await client.post(path, { json: [1] })).status).toBe(403);
      expect((await client.post(path, { json: [1], ...key })).text).toBe('[1]');
    }
  });

  it('may replace the body with a paused stream, as one that decompresses does', async () => {
    @Controller()
    class Echo {
      @Post() post(@Body() text: string) {
        return text;
      }
    }
    const unzip = async (fastify) =>
      fastify.addHook('preParsing', async (_request, _reply, payload) =>
        Object.assign(payload.pipe(createGunzip()).pause(), { receivedEncodedLength: 0 }),
      );
    const client = await serve({ routes: [Echo], plugins: [unzip] });
    expect((await client.post('/', { body: gzipSync('text'), headers: { 'content-encoding': 'gzip' } })).text).toBe(
      'text',
    );
  });

  it("have their not-found handlers inside the app's guards", async () => {
    const fallback = async (fastify) => fastify.setNotFoundHandler(async () => 'fallback');
    const client = await serve({
      plugins: [[fallback, { prefix: '/spa' }]],
      permissions: [needsKey],
      middleware: [stamp],
    });
    expect((await client.get('/spa/x')).status).toBe(403);
    expect(await client.get('/spa/x', key)).toMatchObject({ text: 'fallback', headers: { 'x-after': '200' } });
    await expect(serve({ plugins: [fallback] })).rejects.toThrow('Give the plugin a prefix');
  });

  it('keep a route for every path, beside an app that is mounted at the root', async () => {
    const cors = async (fastify) => fastify.options('*', async () => 'preflight');
    const client = await serve({ plugins: [cors], routes: [Include('/', { app: legacy() })] });
    expect([(await client.options('/echo')).text, (await client.post('/echo', { json: [1] })).text]).toEqual([
      'preflight',
      '[1]',
    ]);
  });

  it("have a hook's refusal answered in our form", async () => {
    const limit = async (fastify) =>
      fastify.addHook('onRequest', async () => {
        throw Object.assign(new Error('Slow down'), { statusCode: 429 });
      });
    const response = await (await serve({ routes: [Own], plugins: [limit] })).get('/own');
    expect([response.status, response.json()]).toEqual([429, { detail: 'Slow down' }]);
  });
});

it('Express with http2 stops the start', async () => {
  expect((await startError({ http2: true, routes: [Include('/', { app: legacy() })] })).message).toContain(
    'cannot serve HTTP/2',
  );
});
