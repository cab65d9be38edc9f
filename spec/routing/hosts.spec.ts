import {
  Cache,
  ChildApp,
  type Context,
  Controller,
  Cors,
  Ctx,
  Get,
  Include,
  Param,
  Post,
  StaticCache,
} from 'flintwork';
import { ask } from '../support/http-get';
import { RawClient } from '../support/raw-client';
import { onBothEngines, startError } from '../support/serve';
import { onEachWay } from '../support/ways';

function says(text: string, path = '/') {
  @Controller()
  class Says {
    @Get(path)
    show(@Ctx() ctx: Context) {
      ctx.setHeader('x-lane', String(ctx.exchange.light !== undefined));
      return [text, ...Object.values(ctx.request.params)].join(' ');
    }
  }
  return Says;
}

const ROUTES = [
  Include('/', { host: 'Admin.example.com', routes: [says('admin'), says('users', '/users')] }),
  Include('/', { host: ':tenant.example.com', routes: [says('tenant'), says('file', '/:id.csv')] }),
  says('any'),
  says('health', '/health'),
];

onEachWay('the host option', (serve, isLane) => {
  it.each([[ROUTES], [ROUTES.toReversed()]])('chooses the closest host in any order', async (routes) => {
    const client = await serve({ routes });
    for (const [host, path, text] of [
      ['admin.example.com', '/', 'admin'],
      ['ADMIN.example.com.:8080', '/', 'admin'],
      ['Acme.example.com', '/', 'tenant acme'],
      ['acme.example.com', '/7.csv', 'file 7 acme'],
      ['a.b.example.com', '/', 'any'],
      ['.example.com', '/', 'any'],
      ['admin.example.com.other.test', '/', 'any'],
      ['[::1]:80', '/', 'any'],
      ['admin.example.com', '/health', 'health'],
    ]) {
      const answer = await ask(client, path, { host, connection: 'keep-alive' });
      expect([host, answer.text, answer.headers['x-lane']]).toEqual([host, text, String(isLane)]);
    }
  });

  it('answers 404, 405 and HEAD by host', async () => {
    const client = await serve({ routes: ROUTES });
    const statuses = (host: string) =>
      Promise.all(
        ['GET', 'HEAD', 'POST'].map(async (method) => (await ask(client, '/users', { host }, method)).status),
      );
    expect(await statuses('admin.example.com')).toEqual([200, 200, 405]);
    expect(await statuses('acme.example.com')).toEqual([404, 404, 404]);
  });

  it.each([
    [undefined, 'tenant inner'],
    ['10.0.0.0/8', 'tenant inner'],
    [1, 'tenant inner'],
    ['loopback', 'tenant outer'],
    [true, 'tenant outer'],
  ])('follows trustProxy: %s', async (trustProxy, text) => {
    const client = await serve({ routes: ROUTES, trustProxy });
    const headers = { host: 'inner.example.com', 'x-forwarded-host': 'admin.example.com, outer.example.com:443' };
    expect((await ask(client, '/', { ...headers, connection: 'keep-alive' })).text).toBe(text);
  });

  it('finds the host in a head that has a repeated header', async () => {
    const raw = await RawClient.connect((await serve({ routes: ROUTES })).port);
    raw.send('GET / HTTP/1.1\r\nHost: admin.example.com\r\nAccept: a/b\r\nAccept: c/d\r\n\r\n');
    expect(String((await raw.response()).body)).toBe('admin');
    raw.destroy();
  });

  it('keeps its variables when a request leaves the lane', async () => {
    @Controller()
    class Raw {
      @Get()
      show(@Param('tenant') tenant: string, @Ctx() ctx: Context) {
        return [tenant, ctx.raw.request.params];
      }
    }
    const client = await serve({ routes: [Include('/', { host: ':tenant.test', routes: [Raw] })] });
    expect((await ask(client, '/', { host: 'a.test', connection: 'keep-alive' })).text).toBe('["a",{"tenant":"a"}]');
  });

  it('holds for listeners, plugins and child apps', async () => {
    const plugin = (path: string) => async (fastify) => void fastify.get(path, () => 'plugin');
    const app = new ChildApp({
      plugins: [plugin('/own')],
      openapi: { path: '/doc' },
      responseHeaders: { 'x-in': '1' },
    });
    const permissions = [(ctx: Context) => ctx.request.params.tenant === 'a'];
    const client = await serve({
      routes: [
        Include('/old', { host: ':tenant.test', permissions, app: (_request, response) => response.end() }),
        Include('/plugin', { host: ':tenant.test', permissions, plugin: plugin('/') }),
        Include('/', { host: ':tenant.test', permissions, app }),
      ],
    });
    for (const path of ['/old/x', '/plugin', '/own', '/doc']) {
      const answers = await Promise.all(['a.test', 'b.test', 'other'].map((host) => ask(client, path, { host })));
      expect([path, ...answers.map(({ status }) => status)]).toEqual([path, 200, 403, 404]);
    }
    expect((await ask(client, '/none', { host: 'a.test' })).headers['x-in']).toBe('1');
    expect((await ask(client, '/none', { host: 'other' })).headers['x-in']).toBeUndefined();
  });

  it("answers a preflight with the Cors of that host's route", async () => {
    @Controller()
    class Orders {
      @Post()
      add() {}
    }
    const at = (host: string) =>
      Include('/', { host, routes: [Orders], middleware: [new Cors({ allowOrigins: [`https://${host}`] })] });
    const client = await serve({ routes: [at('a.test'), at('b.test')] });
    const allowed = async (host: string) => {
      const headers = { host, origin: 'https://b.test', 'access-control-request-method': 'POST' };
      return (await ask(client, '/', headers, 'OPTIONS')).headers['access-control-allow-origin'];
    };
    expect([await allowed('a.test'), await allowed('b.test')]).toEqual([undefined, 'https://b.test']);
  });
});

onBothEngines('cached answers of hosts', (serve, engine) => {
  function cached(text: string, decorator: MethodDecorator) {
    @Controller()
    class Cached {
      @Get()
      @decorator
      show(@Param('tenant', { optional: true }) tenant?: string) {
        return tenant ?? text;
      }
    }
    return Cached;
  }

  it.each([
    ['a static cache', Cache(StaticCache), 1],
    ['a public static cache', Cache(new StaticCache({ public: true })), 1],
    ['a key function', Cache({ key: () => 'same' }), 0],
  ])('are apart in %s', async (_name, decorator, directShare) => {
    const client = await serve({
      trustProxy: 'loopback',
      routes: [
        Include('/', { host: 'admin.test', routes: [cached('admin', decorator)] }),
        Include('/', { host: ':tenant.test', routes: [cached('', decorator)] }),
        cached('any', decorator),
      ],
    });
    const cases = [
      [{ host: 'admin.test' }, 'admin'],
      [{ host: 'a.test' }, 'a'],
      [{ host: 'b.test' }, 'b'],
      [{ host: 'other' }, 'any'],
      [{ host: 'a.test', 'x-forwarded-host': 'c.test' }, 'c'],
      [{ host: 'a.test', 'x-forwarded-host': 'd.test' }, 'd'],
    ] as const;
    for (const state of ['MISS', 'HIT']) {
      for (const [headers, text] of cases) {
        const answer = await ask(client, '/', { ...headers, connection: 'keep-alive' });
        expect([answer.text, answer.headers['x-cache']]).toEqual([text, state]);
      }
    }
    const directHits = cases.length * directShare;
    expect(client.app.stats()).toMatchObject({ directHits, nativeHits: engine === 'native' ? directHits : 0 });
  });
});

const at = (host: string, ...routes) => Include('/', { host, routes });

it.each([
  ...['', 'a.test:80', 'https://a.test', '*.test', 'bücher.test', 7].map((host) => [
    [at(host as string)],
    'FW_BAD_OPTION',
  ]),
  [[at('a.test', at('b.test'))], 'FW_BAD_INCLUDE'],
  [[at(':id.test', says('', '/:id'))], 'FW_BAD_PATH'],
  [[at(':a.test', says('')), at(':b.test', says(''))], 'FW_DUPLICATE_ROUTE'],
])('refuses a mistaken host (%#)', async (routes, code) => {
  expect((await startError({ routes: routes as never })).code).toBe(code);
});

it.each([
  [32, []],
  [31, [says('', '/home')]],
])('names the path that has too many hosts (%i)', async (length, others) => {
  const routes = Array.from({ length }, (_, index) => at(`h${index}.test`, says('', '/home')));
  const error = await startError({ routes: [...routes, ...others] });
  expect(error.message).toContain('/home has routes for more than 31 hosts');
});
