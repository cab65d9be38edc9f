import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import fc from 'fast-check';
import {
  BearerAuth,
  ChildApp,
  type Context,
  Controller,
  Cors,
  Ctx,
  Delete,
  forbidden,
  Get,
  Include,
  Inject,
  Injectable,
  PermissionDenied,
  Requires,
  type RouteInfo,
} from 'flintwork';
import { createTestClient } from 'flintwork/testing';
import { get, RawClient } from '../../support/raw-client';
import { LEVEL, makeApp, onBothEngines, startError } from '../../support/serve';
import { sleep } from '../../support/waiting';

let runs = 0;
beforeEach(() => (runs = 0));

@Controller()
class Pages {
  @Get('/admin', { tags: ['private'] })
  admin() {
    return String(++runs);
  }

  @Get('/docs/:id')
  document(@Ctx() { request }: Context) {
    return { path: request.path, url: request.url, value: request.params.id };
  }

  @Get('/files/*rest')
  file(@Ctx() { request }: Context) {
    return { path: request.path };
  }
}

onBothEngines('refusing', (serve, engine) => {
  describe('an override that states its route again', () => {
    it("keeps the base route's guards once, with their providers, and adds its own", async () => {
      const calls: string[] = [];
      const noting = (name: string) => () => calls.push(name) > 0;
      const shared = noting('shared');
      @Injectable()
      class Policy {
        constructor(@Inject('rule') readonly rule: string) {}
        hasPermission = () => noting(this.rule)();
      }
      class Base {
        @Delete('', { permissions: [Policy, shared], providers: [{ provide: 'rule', useValue: 'base' }] })
        remove() {}
      }
      @Controller()
      class Override extends Base {
        @Delete('', { permissions: [shared, noting('own')] })
        override remove() {}
      }
      expect((await (await serve({ routes: [Override] })).delete('/')).status).toBe(204);
      expect(calls).toEqual(['base', 'shared', 'own']);
    });

    it('takes the guards of the route that it replaces, or of all where that is unclear', async () => {
      class Base {
        @Get('/open')
        @Get('/closed', { permissions: [Requires('admin')] })
        show() {}
      }
      @Controller()
      class Override extends Base {
        @Get('/open')
        @Get('/closed')
        @Get('/moved')
        @Delete('/open')
        override show() {}
      }
      const client = await serve({ routes: [Override] });
      const answers = [client.get('/open'), client.get('/closed'), client.get('/moved'), client.delete('/open')];
      expect((await Promise.all(answers)).map(({ status }) => status)).toEqual([204, 403, 403, 403]);
    });
  });

  it.each(['beforeEndpoint', 'afterEndpoint'] as const)(
    'a %s hook answers only with its own response',
    async (event) => {
      let result: unknown;
      const app = makeApp({ engine, routes: [Pages] }).hook(event, async () => result);
      const client = await createTestClient(app);
      const fetched = await fetch(`${client.url}/missing`);
      const statuses = [];
      for (result of [
        new PermissionDenied(),
        forbidden(),
        new Response(null, { status: 401 }),
        false,
        3,
        { url: 'x' },
        fetched,
        null,
      ])
        statuses.push((await client.get('/admin')).status);
      expect(statuses).toEqual([403, 403, 401, 200, 200, 200, 200, 200]);
      expect(runs).toBe(event === 'beforeEndpoint' ? 5 : 8);
      expect(() => makeApp({}).hook(event, Requires('admin') as never)).toThrow('List it in permissions');
    },
  );

  const RAW_ANSWERS: [string, number, (ctx: Context) => unknown][] = [
    ['returns what it sent', 401, (ctx) => ctx.raw.reply.code(401).send()],
    ['sends and returns nothing', 401, (ctx) => void ctx.raw.reply.code(401).send('no')],
    ['sends after a wait', 401, (ctx) => sleep(1).then(() => void ctx.raw.reply.code(401).send('no'))],
    ['sends a stream', 401, (ctx) => void ctx.raw.reply.code(401).send(Readable.from(['no']))],
    ['sends an error', 401, (ctx) => void ctx.raw.reply.send(Object.assign(new Error('no'), { statusCode: 401 }))],
    ['redirects', 302, (ctx) => void ctx.raw.reply.redirect('/sign-in')],
    [
      'calls the not-found handler',
      404,
      (ctx) => void (ctx.handler.kind === 'unmatched' || ctx.raw.reply.callNotFound()),
    ],
    ["ends Node's response", 401, (ctx) => void ctx.raw.reply.raw.writeHead(401).end()],
  ];
  it.each(RAW_ANSWERS)('nothing runs inside middleware that %s', async (_, status, guard) => {
    const slowOnSend = async (scope) => void scope.addHook('onSend', () => sleep(5));
    const client = await serve({
      routes: [
        Pages,
        Include('/listener', { app: (_request, response) => response.end(String(++runs)) }),
        Include('/plugin', { plugin: async (scope) => void scope.get('/', async () => String(++runs)) }),
      ],
      plugins: [slowOnSend],
      middleware: [guard as never],
    });
    for (const path of ['/admin', '/listener', '/plugin']) expect((await client.get(path)).status).toBe(status);
    await client.app.close();
    expect(runs).toBe(0);
    expect([...client.logged(LEVEL.warn), ...client.logged(LEVEL.error)]).toEqual([]);
  });

  it("a request-scoped guard's appliesTo is asked of its instance", async () => {
    @Injectable({ scope: 'request' })
    class Tagged {
      readonly tag = 'private';
      appliesTo(route: RouteInfo) {
        return route.tags.includes(this.tag);
      }
      before() {
        return forbidden();
      }
    }
    const client = await serve({ routes: [Pages], middleware: [Tagged] });
    expect((await client.get('/admin')).status).toBe(403);
    expect((await client.get('/docs/1')).status).toBe(200);
  });

  it.each(['request', 'transient'] as const)('appliesTo is asked for each request in %s scope', async (scope) => {
    let isLocked = false;
    @Injectable({ scope })
    class Lock {
      appliesTo() {
        return isLocked;
      }
      before() {
        return forbidden();
      }
    }
    @Injectable({ scope })
    class LockByPermission {
      appliesTo() {
        return isLocked;
      }
      hasPermission() {
        return false;
      }
    }
    for (const guard of [Lock, LockByPermission]) {
      isLocked = false;
      const client = await serve({ routes: [Pages], middleware: [guard] });
      expect((await client.get('/admin')).status).toBe(200);
      isLocked = true;
      expect((await client.get('/admin')).status).toBe(403);
    }
  });

  it('an appliesTo that depends on onStart stops the start', async () => {
    class Late {
      tags: string[] = [];
      onStart() {
        this.tags = ['private'];
      }
      appliesTo(route: RouteInfo) {
        return route.tags.some((tag) => this.tags.includes(tag));
      }
      before() {
        return forbidden();
      }
    }
    const error = await startError({ engine, routes: [Pages], middleware: [Late] });
    expect(error.message).toContain('Late.appliesTo turned /admin down before services had started');
  });

  it('Requires before Cors lets a preflight by, and nothing else', async () => {
    const origin = 'https://page.example';
    const client = await serve({ routes: [Pages], middleware: [Requires('a'), new Cors({ allowOrigins: [origin] })] });
    const headers = { origin, 'access-control-request-method': 'GET' };
    expect((await client.options('/admin', { headers })).status).toBe(204);
    expect((await client.get('/admin', { headers })).status).toBe(403);
  });

  describe('by path', () => {
    it('holds for every spelling that reaches the route', async () => {
      const closed = (ctx: Context) => (/^\/(admin|files\/a\/b)$/.test(ctx.request.path) ? forbidden() : undefined);
      const client = await RawClient.connect((await serve({ routes: [Pages], middleware: [closed] })).port);
      const targets = ['/admin', '/admin/', '/%61dmin', '/%61dmi%6e/?a', '/admin#a', 'http://test/admin/'];
      for (const target of [...targets, '/files/a%2fb', '/files/a/b%2F', '/files/%61/b//'])
        expect([target, (await client.request(get(target))).status]).toEqual([target, 403]);
      client.destroy();
    });

    it('has one path for one value, which leads back to it, and the url as sent', async () => {
      const client = await RawClient.connect((await serve({ routes: [Pages] })).port);
      const ask = async (target: string) =>
        JSON.parse(Buffer.from((await client.request(get(target))).body, 'latin1').toString());
      const escapeAll = (text: string) => Buffer.from(text).toString('hex').replace(/../g, '%$&');
      const values = fc.oneof(fc.string({ minLength: 1 }), fc.string({ minLength: 1, unit: 'grapheme' }));
      const property = fc.asyncProperty(values, async (value) => {
        const url = `/d%6fcs/${escapeAll(value)}/`;
        const { path } = await ask(`/docs/${encodeURIComponent(value)}`);
        expect(await ask(url)).toEqual({ path, url, value });
        expect(await ask(path)).toEqual({ path, url: path, value });
      });
      await fc.assert(property, { seed: 11, numRuns: 100 });
      expect((await ask('/docs/caf%c3%a9%40%2f')).path).toBe('/docs/caf%C3%A9@%2F');
      client.destroy();
    });

    it("gives a child app's middleware the unknown paths under any spelling of its prefix", async () => {
      const client = await serve({
        routes: [Include('/shop', { app: new ChildApp({ middleware: [() => forbidden()] }) })],
      });
      expect((await client.get('/%73hop/missing')).status).toBe(403);
    });
  });

  it("the manual's excludePaths for Swagger UI open nothing else", async () => {
    const manual = readFileSync(join(__dirname, '../../../docs/openapi.md'), 'utf8');
    const excludePaths = JSON.parse(/`excludePaths: (\[.*?\])`/.exec(manual)![1].replaceAll("'", '"'));
    const client = await serve({
      routes: [Pages],
      middleware: [new BearerAuth({ verify: () => false, excludePaths })],
    });
    for (const path of ['/openapi.json', '/docs/swagger', '/docs/swagger/start.js'])
      expect((await client.get(path)).status).toBe(200);
    expect((await client.get('/docs/7')).status).toBe(401);
  });
});
