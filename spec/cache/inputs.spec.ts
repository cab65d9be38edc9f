import { AsyncLocalStorage } from 'node:async_hooks';
import { connect } from 'node:net';
import { fastifyRequestContext, requestContext as pluginContext } from '@fastify/request-context';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import {
  ApiKeyAuth,
  type AppOptions,
  Authentication,
  BearerAuth,
  Cache,
  type CachePolicy,
  type Context,
  Controller,
  Cookie,
  Cors,
  Csrf,
  Ctx,
  Get,
  Header,
  HttpResponse,
  MemoryCache,
  RateLimit,
  Requires,
  SessionBackend,
  Sessions,
  sessionOf,
  signIn,
  StaticCache,
} from 'flintwork';
import { createTestClient } from 'flintwork/testing';
import { secret } from '../sessions/support';
import { RawClient } from '../support/raw-client';
import { LEVEL, makeApp, onBothEngines } from '../support/serve';
import { sleep } from '../support/waiting';

type Headers = Record<string, string>;
type Handler = (ctx: Context, run: number) => unknown;

const count: Handler = (_, run) => String(run);
const headOf = (headers: Headers) =>
  ['GET / HTTP/1.1', ...Object.entries(headers).map((field) => field.join(': ')), '\r\n'].join('\r\n');
const plugin = (hook: string, action: (...args) => unknown): AppOptions => ({
  plugins: [async (fastify) => fastify.addHook(hook, async (...args) => void action(...args))],
});

onBothEngines('What decides a cached answer', (serve, engine) => {
  describe.each([MemoryCache, StaticCache])('in a %p', (Kind) => {
    async function start(options: AppOptions, handler = count, policy?: CachePolicy) {
      const cache = new Kind(policy);
      let runs = 0;
      @Controller()
      class Routes {
        @Get() @Cache(cache) page(@Ctx() ctx: Context) {
          return handler(ctx, ++runs);
        }
        @Get('/declared') @Cache(cache) declared(
          @Header('x-lang', { default: '' }) lang: string,
          @Cookie('theme', { default: '' }) theme: string,
        ) {
          return lang + theme;
        }
        @Get('/in') enter(@Ctx() ctx: Context) {
          signIn(ctx, { id: 'ann', isAuthenticated: true, displayName: 'Ann' });
        }
      }
      const client = await serve({ routes: [Routes], ...options });
      /** The answers to these requests, in turn. */
      const ask = async (...requests: Headers[]) => {
        const texts = [];
        for (const headers of requests) texts.push((await client.get('/', { headers })).text);
        return texts.join(' ');
      };
      /** The same through a bare socket, since the test client sets `Host` itself. */
      const askRaw = async (...requests: Headers[]) => {
        const raw = new RawClient(connect({ port: client.port, host: '127.0.0.1' }));
        const texts = [];
        for (const headers of requests) texts.push(String((await raw.request(headOf(headers))).body));
        raw.destroy();
        return texts.join(' ');
      };
      const expectEngineHits = (hits: number) => {
        const stats = cache.stats();
        expect('directHits' in stats ? stats.directHits : stats.hits).toBe(hits);
      };
      const warnings = () => client.logged(LEVEL.warn).map(({ msg }) => msg);
      return { client, ask, askRaw, expectEngineHits, warnings };
    }
    const hosts = (...names: string[]) => names.map((host) => ({ host }));
    const [a, b] = [{ 'x-v': 'a' }, { 'x-v': 'b' }];

    it.each([{}, { shared: true }])('the host name does, and the port does not, with %j', async (policy) => {
      const { askRaw: ask, expectEngineHits } = await start({}, count, policy);
      expect(await ask(...hosts('a.test', 'b.test:1', 'a.test:2', 'b.test', '[::1]:1', '[::2]:1', '[::1]'))).toBe(
        '1 2 1 2 3 4 3',
      );
      expectEngineHits(3);
      expect(await ask({ host: 'A.test' }, { host: 'a.test', 'x-forwarded-host': 'b.test' })).toBe('1 1');
    });

    it.each([true, '127.0.0.1'])('the forwarded host name does, with trustProxy: %j', async (trustProxy) => {
      const { askRaw: ask, expectEngineHits } = await start({ trustProxy });
      const [toA, toB] = ['a.test', 'b.test'].map((name) => ({ host: 'inner', 'x-forwarded-host': name }));
      expect(await ask({ host: 'inner' }, toA, toB, toA, toB, { host: 'inner' })).toBe('1 2 3 2 3 1');
      expectEngineHits(3);
      expect(await ask({ host: 'other', 'x-forwarded-host': 'a.test:8443' })).toBe('2');
    });

    it("a stranger's forwarded host name leaves nothing for the proxy's requests", async () => {
      const handler: Handler = (ctx) => ctx.raw.request.hostname;
      const { client, askRaw: ask } = await start({ trustProxy: '127.0.0.1' }, handler, { shared: true });
      const headers = { host: 'inner', 'x-forwarded-host': 'a.test' };
      const stranger = new RawClient(connect({ port: client.port, host: '127.0.0.1', localAddress: '127.0.0.2' }));
      const { body } = await stranger.request(headOf(headers)).finally(() => stranger.destroy());
      expect([String(body), await ask(headers)]).toEqual(['inner', 'a.test']);
    });

    it("the tenant that middleware keeps in the app's own AsyncLocalStorage does", async () => {
      const tenant = new AsyncLocalStorage<string>();
      const middleware = [(ctx: Context) => tenant.enterWith(ctx.request.headers.host)];
      const { askRaw: ask } = await start({ middleware }, (_, run) => `${tenant.getStore()}${run}`);
      expect(await ask(...hosts('a.test', 'b.test', 'a.test'))).toBe('a.test1 b.test2 a.test1');
    });

    it('the cookie with which a plugin signs the caller in does', async () => {
      const signInByCookie = async (fastify: FastifyInstance) =>
        fastify.addHook('onRequest', async ({ headers }) =>
          pluginContext.set('user' as never, headers.cookie as never),
        );
      const { ask, warnings } = await start({ plugins: [fastifyRequestContext, signInByCookie] }, () =>
        String(pluginContext.get('user' as never)),
      );
      expect(await ask({}, { cookie: 'u=a' }, { cookie: 'u=b' }, {})).toBe('undefined u=a u=b undefined');
      expect(warnings()).toEqual([expect.stringContaining("a plugin's hook reads cookies")]);
    });

    const readsHeader = (ctx: Context) => ctx.request.headers['x-v'];
    const readsRaw = (request: FastifyRequest) => request.headers['x-v'];
    const wrapping = (route) => {
      const { handler } = route;
      route.handler = (request, reply) => {
        readsRaw(request);
        return handler(request, reply);
      };
    };
    it.each<[string, AppOptions]>([
      ['middleware', { middleware: [(ctx) => void readsHeader(ctx)] }],
      ['middleware, late', { middleware: [async (ctx) => void readsHeader(await ctx)] }],
      ['a permission', { permissions: [(ctx) => readsHeader(ctx) !== 'no'] }],
      [
        'a backend',
        { middleware: [new Authentication({ backend: { authenticate: (ctx) => void readsHeader(ctx) } })] },
      ],
      [
        'a backend, from ctx.raw',
        { middleware: [new Authentication({ backend: { authenticate: (ctx) => void readsRaw(ctx.raw.request) } })] },
      ],
      [
        'a permission with skipOnStaticHit',
        { permissions: [{ skipOnStaticHit: true, hasPermission: (ctx) => readsHeader(ctx) !== 'no' } as never] },
      ],
      ...['onRequest', 'preParsing', 'preValidation', 'preHandler'].map((hook): [string, AppOptions] => [
        `a plugin's ${hook}`,
        plugin(hook, readsRaw),
      ]),
      ["a plugin, from Node's request", plugin('onRequest', (request) => request.raw.headers['x-v'])],
      [
        'a plugin that removes it',
        plugin('onRequest', (request) => readsRaw(request) && delete request.headers['x-v']),
      ],
      ["a plugin's wrapper", { plugins: [async (fastify) => fastify.addHook('onRoute', wrapping)] }],
    ])('a header does, if it is read by %s', async (_, options) => {
      const { ask, client } = await start(options);
      expect(await ask({}, a, b, a, b, {})).toBe('1 2 3 2 3 1');
      expect((await client.get('/')).headers.vary).toBe('x-v');
      expect(await (await start(options, count, { shared: true })).ask(a, b)).toBe('1 1');
    });

    it("a header does, if BearerAuth's verify reads it from ctx.raw", async () => {
      const { ask } = await start({
        middleware: [new BearerAuth({ verify: (_, ctx) => readsRaw(ctx.raw.request) !== 'no' })],
      });
      expect(await ask(...[a, b, a, b].map((headers) => ({ ...headers, authorization: 'Bearer t' })))).toBe('1 2 1 2');
    });

    it.each<[string, AppOptions, Handler?]>([
      ['a hook like that of @fastify/cookie', plugin('onRequest', (request) => request.raw.headers.cookie)],
      ['middleware', { middleware: [(ctx) => void ctx.request.headers.cookie] }],
      ['middleware, all at once', { middleware: [(ctx) => void Object.keys(ctx.request.cookies)] }],
      ['the session', { middleware: [new Sessions({ secret }), (ctx) => void sessionOf(ctx).get('tenant')] }],
      ['the handler', {}, (ctx, run) => `${ctx.request.cookies.other ?? run}`],
    ])('only requests without cookies get hits, if cookies are read by %s', async (_, options, handler = count) => {
      const { ask, client } = await start(options, handler);
      expect(await ask({}, {}, { cookie: 'u=a' }, { cookie: 'u=a' }, {})).toBe('1 1 2 3 1');
      expect((await client.get('/')).headers.vary).toMatch(/cookie/i);
    });

    it.each<[string, AppOptions, Handler]>([
      [
        'a plugin',
        plugin('onRequest', (request, reply) => request.raw.headers.cookie ?? reply.header('set-cookie', 'u=new')),
        count,
      ],
      [
        'the session',
        { middleware: [new Sessions({ secret })] },
        (ctx, run) => {
          sessionOf(ctx).set('visitor', run);
          return String(run);
        },
      ],
    ])('an answer is not stored if %s gives the visitor a first cookie', async (_, options, handler) => {
      const { askRaw: ask } = await start(options, handler);
      expect(await ask(...hosts('a.test', 'a.test'))).toBe('1 2');
    });

    it('a header does, if it is read by an endpoint hook', async () => {
      @Controller()
      class Routes {
        runs = 0;
        @Get() @Cache(new Kind()) page() {
          return ++this.runs;
        }
      }
      const app = makeApp({ routes: [Routes], engine });
      app.hook('beforeEndpoint', (ctx) => void readsHeader(ctx));
      const client = await createTestClient(app);
      const texts = [];
      for (const headers of [a, b, a]) texts.push((await client.get('/', { headers })).text);
      expect(texts).toEqual(['1', '2', '1']);
    });

    it('a header does, if the handler reads it from a request that a plugin kept', async () => {
      let kept: FastifyRequest;
      const { ask } = await start(
        plugin('onRequest', (request) => (kept = request)),
        (_, run) => `${readsRaw(kept)}${run}`,
      );
      expect(await ask(a, b, a)).toBe('a1 b2 a1');
    });

    it('the whole Cookie header does, if varyHeaders lists it', async () => {
      const options = plugin('onRequest', (request) => request.headers.cookie);
      const { ask } = await start(options, count, { varyHeaders: ['Cookie'] });
      expect(await ask({ cookie: 'u=a' }, { cookie: 'u=b' }, { cookie: 'u=a' })).toBe('1 2 1');
    });

    it('a cookie does, if middleware reads it by name', async () => {
      const { ask } = await start({ middleware: [(ctx) => void ctx.request.cookies.tenant] });
      expect(await ask({ cookie: 'tenant=a' }, { cookie: 'tenant=b' }, { cookie: 'x=1; tenant=a' })).toBe('1 2 1');
    });

    it.each<[string, AppOptions]>([
      ['ctx.request.ip', { permissions: [(ctx) => ctx.request.ip !== ''] }],
      ['ctx.raw', { middleware: [(ctx) => void ctx.raw] }],
      ['all headers', { middleware: [(ctx) => void Object.keys(ctx.request.headers)] }],
      [
        'all headers',
        {
          middleware: [new Authentication({ backend: { authenticate: (ctx) => void ctx.raw.request.raw.rawHeaders } })],
        },
      ],
      ['all cookies', { middleware: [(ctx) => void Object.keys(ctx.request.cookies)] }],
      ['cookies', { middleware: [new Sessions({ secret }), (ctx) => void sessionOf(ctx).get('tenant')] }],
      ['request.ip', plugin('onRequest', (request) => request.ip)],
      ['request.id', plugin('onRequest', (request) => request.id)],
      ['the socket', plugin('onRequest', (request) => request.socket.remoteAddress)],
      ['all headers', plugin('onRequest', (request) => request.raw.rawHeaders)],
    ])('nothing is stored after a read of %s', async (what, options) => {
      const { ask, warnings } = await start(options);
      expect(await ask({ cookie: 'u=a' }, { cookie: 'u=a' })).toBe('1 2');
      expect(warnings()).toEqual([expect.stringContaining(`reads ${what}`)]);
    });

    it('a request for which middleware read more does not get the answer of one for which it read less', async () => {
      let isStrict = false;
      const { ask } = await start({ middleware: [(ctx) => void (isStrict && ctx.request.ip)] });
      expect(await ask({}, {})).toBe('1 1');
      isStrict = true;
      expect(await ask({})).toBe('2');
    });

    const backend = new SessionBackend({ find: (id) => ({ id, isAuthenticated: true, displayName: '' }) });
    const sessions = () => [new Sessions({ secret }), new Authentication({ backend }), new Csrf()];
    const anything = (ctx: Context) => void [readsHeader(ctx), ctx.request.ip, ctx.request.cookies.x, ctx.raw];
    it.each<[string, () => AppOptions]>([
      ['an observer', () => ({ middleware: [{ skipOnStaticHit: true, before: async (ctx) => anything(await ctx) }] })],
      ['middleware that reads nothing', () => ({ middleware: [(ctx) => void (ctx.state.at = ctx.request.path)] })],
      ['what middleware reads afterwards', () => ({ middleware: [{ after: anything }] })],
      ['a plugin that reads nothing', () => ({ plugins: [fastifyRequestContext] })],
      ['a plugin that sets a header', () => plugin('onRequest', (request) => (request.headers['x-v'] = 'c'))],
      [
        'a plugin that reads the host name',
        () => plugin('onRequest', (request) => request.hostname + request.protocol),
      ],
      [
        'RateLimit',
        () => ({ middleware: [new RateLimit({ limit: 9 }), new RateLimit({ limit: 9, key: readsHeader as never })] }),
      ],
      [
        'BearerAuth',
        () => ({ middleware: [new BearerAuth({ verify: () => true })], permissions: [Requires('authenticated')] }),
      ],
      ['ApiKeyAuth', () => ({ middleware: [new ApiKeyAuth({ keys: ['k'] })] })],
      ['Cors', () => ({ middleware: [new Cors({ allowOrigins: '*' })] })],
      ['sessions', () => ({ middleware: sessions() })],
      [
        'ours beside a plugin',
        () => ({
          plugins: [fastifyRequestContext],
          middleware: [new Cors({ allowOrigins: '*' }), new RateLimit({ limit: 9 }), ...sessions()],
        }),
      ],
    ])('no hit is lost to %s', async (_, options) => {
      const { ask, warnings } = await start(options());
      const from = (name: string) => ({
        authorization: 'Bearer t',
        'x-api-key': 'k',
        'x-v': name,
        cookie: `x=${name}`,
        origin: `https://${name}.test`,
      });
      expect([await ask(from('a'), from('b')), warnings()]).toEqual(['1 1', []]);
    });

    it('a signed-in caller has hits of its own', async () => {
      const { ask, client } = await start({ middleware: sessions() }, (ctx, run) => `${ctx.user.id}${run}`);
      expect(await ask({})).toBe('undefined1');
      await client.get('/in');
      expect(await ask({}, {})).toBe('ann2 ann2');
      expect((await client.get('/')).headers.vary).toBe('Cookie');
    });

    describe.each<[string, (name: string, value: string) => AppOptions]>([
      ['before', (name, value) => ({ middleware: [(ctx) => ctx.setHeader(name, value)] })],
      ['after', (name, value) => ({ middleware: [{ after: (_, response) => void response.setHeader(name, value) }] })],
      [
        'an observer',
        (name, value) => ({
          middleware: [{ skipOnStaticHit: true, after: async (ctx) => ctx.setHeader(name, value) }],
        }),
      ],
      ['onRequest', (name, value) => plugin('onRequest', (_, reply) => reply.header(name, value))],
      [
        "onRequest, on Node's response",
        (name, value) => plugin('onRequest', (_, reply) => reply.raw.setHeader(name, value)),
      ],
      ['onSend', (name, value) => plugin('onSend', (_, reply) => reply.header(name, value))],
      [
        "a route's onSend",
        (name, value) => {
          const onSend = async (_, reply) => void reply.header(name, value);
          return { plugins: [async (fastify) => fastify.addHook('onRoute', (route) => (route.onSend = onSend))] };
        },
      ],
      ['responseHeaders', (name, value) => ({ responseHeaders: { [name]: value } })],
    ])('when set by %s', (_, setting) => {
      it('private, no-store, no-cache and Vary: * keep it out', async () => {
        for (const directive of ['private', 'no-store', 'max-age=5, No-Cache'])
          expect(await (await start(setting('cache-control', directive))).ask({}, {})).toBe('1 2');
        expect(await (await start(setting('vary', '*'))).ask({}, {})).toBe('1 2');
      });

      it('Vary makes variants, even if shared', async () => {
        const { ask } = await start(setting('vary', 'X-V'), count, { shared: true });
        expect(await ask(a, b, a, b, {})).toBe('1 2 1 2 3');
      });
    });

    it("the app's Vary: Origin counts, although that of Cors does not", async () => {
      const own = { after: (ctx: Context) => ctx.setHeader('vary', 'Origin') };
      const { ask } = await start({ middleware: [new Cors({ allowOrigins: '*' }), own] });
      expect(await ask({ origin: 'https://a.test' }, { origin: 'https://b.test' })).toBe('1 2');
    });

    it("a plugin's Vary: Origin in onSend counts beside Cors, even if shared", async () => {
      const middleware = [new Cors({ allowOrigins: '*' })];
      const varying = (name: string) =>
        start({ middleware, ...plugin('onSend', (_, reply) => reply.header('vary', name)) }, count, { shared: true });
      const [fromA, fromB] = [{ origin: 'https://a.test' }, { origin: 'https://b.test' }];
      expect(await (await varying('Origin')).ask(fromA, fromB, fromA, fromB)).toBe('1 2 1 2');

      const { ask, client } = await varying('X-V');
      expect((await client.get('/', { headers: fromA })).headers.vary).toBe('X-V, Origin');
      expect(await ask(fromB)).toBe('1');
    });

    it('the Vary that is sent names each header that makes variants', async () => {
      const handler: Handler = (ctx) => new HttpResponse(`${readsHeader(ctx)}`, { headers: { vary: 'Accept' } });
      const { client, expectEngineHits } = await start({}, handler, { varyHeaders: ['X-Listed'] });
      const miss = await client.get('/');
      const others = [
        await client.get('/'),
        await client.head('/'),
        await client.get('/', { headers: { 'if-none-match': miss.headers.etag } }),
      ];
      expect([miss, ...others].map(({ headers }) => headers.vary)).toEqual(Array(4).fill('Accept, x-listed, x-v'));
      expectEngineHits(3);
      for (const state of ['MISS', 'HIT']) {
        expect((await client.get('/declared', { headers: { authorization: 'a' } })).headers).toMatchObject({
          vary: 'authorization, cookie, x-lang, x-listed',
          'x-cache': state,
        });
      }
    });

    it('an answer that was sent through ctx.raw is not stored, even if shared', async () => {
      const { ask } = await start({}, (ctx, run) => void ctx.raw.reply.send(String(run)), { shared: true });
      expect(await ask({}, {})).toBe('1 2');
    });

    it('concurrent misses run the handler once, although storing waits for a plugin', async () => {
      const { client } = await start(
        plugin('onSend', () => {}),
        (_, run) => sleep(20, String(run)),
      );
      const answers = await Promise.all([1, 2, 3, 4].map(() => client.get('/')));
      expect(answers.map(({ text }) => text)).toEqual(['1', '1', '1', '1']);
    });
  });
});
