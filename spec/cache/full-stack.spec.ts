import fc from 'fast-check';
import {
  type AppOptions,
  Authentication,
  BasicAuthBackend,
  BasicUser,
  Cache,
  Compression,
  type Context,
  Controller,
  Cors,
  type CorsOptions,
  Csrf,
  Ctx,
  forbidden,
  Get,
  Post,
  Query,
  Requires,
  SecurityHeaders,
  SessionBackend,
  Sessions,
  signIn,
  StaticCache,
} from 'flintwork';
import { JwtBackend } from 'flintwork/jwt';
import { secret } from '../sessions/support';
import { ask } from '../support/http-get';
import { onBothEngines } from '../support/serve';

const FRIEND = 'https://friend.example';
const BROWSER = { 'accept-encoding': 'gzip, deflate, br, zstd', origin: FRIEND, cookie: '_ga=1; ai_session=2' };
const ada = Object.assign(new BasicUser('ada'), { id: 1 });
let version = 1;

@Controller()
class Shop {
  @Get()
  @Cache(StaticCache)
  list(@Ctx() ctx: Context, @Query('count', { default: 300 }) count: number) {
    return { for: ctx.user.displayName, version, items: Array.from({ length: count }, (_, id) => ({ id })) };
  }

  @Get('/admin')
  @Cache(StaticCache)
  @Requires('authenticated')
  admin() {
    return 'secret';
  }

  @Post('/sign-in')
  signIn(@Ctx() ctx: Context) {
    signIn(ctx, ada);
  }
}

function fullStack(allowOrigins: CorsOptions['allowOrigins'] = [FRIEND, 'https://other.example']) {
  return [
    new SecurityHeaders(),
    new Cors({ allowOrigins, allowCredentials: allowOrigins !== '*', exposeHeaders: ['etag'] }),
    new Compression(),
    new Sessions({ secret }),
    new Authentication({ backend: new SessionBackend({ find: () => ada }) }),
    new Authentication({ backend: new BasicAuthBackend({ verify: (name) => name === 'bob' }) }),
    new Csrf({ excludePaths: ['/sign-in'] }),
  ];
}

onBothEngines('a static route behind our own middleware', (serve, engine) => {
  async function shop(options: AppOptions) {
    const client = await serve({ routes: [Shop], ...options });
    const hits = () => client.app.stats()[engine === 'native' ? 'nativeHits' : 'directHits'];
    /** The answer, and whether the engine gave it. */
    const get = async (headers = {}, path = '/', method = 'GET') => {
      const before = hits();
      const answer = await ask(client, path, headers, method);
      return { ...answer, isDirect: hits() > before };
    };
    const second = (headers = {}, path = '/') => get(headers, path).then(() => get(headers, path));
    return { client, get, second, cache: () => client.app.resolve(StaticCache) };
  }

  it.each<[string, CorsOptions['allowOrigins']]>([
    ['a list', [FRIEND, 'https://other.example']],
    ['any origin', '*'],
    ['a pattern', [FRIEND, /https:\/\/o\w+\.example/]],
    ['a function', (origin) => origin === FRIEND],
  ])(
    'gets from the engine what JavaScript gives, with Cors for %s',
    async (_, origins) => {
      const direct = await shop({ middleware: fullStack(origins) });
      const guarded = await shop({ middleware: [...fullStack(origins), () => {}] });
      const cookie = (await ask(direct.client, '/sign-in', {}, 'POST')).headers['set-cookie']![0].split(';')[0];
      const { etag } = (await guarded.get()).headers;
      await direct.get();

      const joined = (parts: string[], separators: string[]) =>
        fc
          .array(fc.tuple(fc.constantFrom(...parts), fc.constantFrom(...separators)), { maxLength: 3 })
          .map((all) => all.flat().join(''));
      const weights = ['', ';q=0', ' ; Q=0.5', ';q=1.000', ';q=0.', ';q=1.5', ';q=0.0001', ';', ';x=1'];
      const codings = ['br', 'GZIP', 'identity', '*', 'bro'].flatMap((name) => weights.map((weight) => name + weight));
      const requests = fc.record(
        {
          'accept-encoding': joined(codings, [',', ' ,\t']),
          origin: fc.option(
            fc.constantFrom(FRIEND, 'https://other.example', 'https://foreign.example', 'null', '*', ''),
            { nil: undefined, freq: 3 },
          ),
          cookie: joined(
            ['_ga=1', 'a_session=1', 'sessions=1', 'session', 'session =x', 'x=session=1', cookie],
            [';', ';\t '],
          ),
          authorization: fc.constantFrom(`Basic ${btoa('bob:x')}`, `Basic ${btoa('eve:x')}`, undefined, undefined),
          'if-none-match': fc.constantFrom(etag, etag!.replace(/"$/, '~br"'), '"other"'),
        },
        { requiredKeys: [] },
      );
      let directHits = 0;
      const paths = fc.constantFrom('/', '/', '/?count=1');
      const property = fc.asyncProperty(
        requests,
        paths,
        fc.constantFrom('GET', 'GET', 'HEAD'),
        async (given, path, method) => {
          const headers = Object.fromEntries(Object.entries(given).filter(([, value]) => value !== undefined));
          await Promise.all([direct.get(headers, path), guarded.get(headers, path)]);
          const answers = [await direct.get(headers, path, method), await guarded.get(headers, path, method)];
          const [fromEngine, fromJavaScript] = answers.map(({ status, headers: { date, age, ...rest }, bytes }) => ({
            status,
            rest,
            bytes,
          }));
          expect(fromEngine).toEqual(fromJavaScript);
          expect(answers[1].isDirect).toBe(false);
          if (answers[0].isDirect) directHits++;
        },
      );
      await fc.assert(property, { seed: 13, numRuns: 120 });
      expect(directHits).toBeGreaterThan(10);
    },
    60_000,
  );

  it('answers an anonymous browser by itself from the second request on, until it is invalidated', async () => {
    const { client, get, second, cache } = await shop({ middleware: fullStack() });
    const hit = await second(BROWSER);
    expect(hit).toMatchObject({ status: 200, isDirect: true });
    expect(hit.headers).toMatchObject({
      'content-encoding': 'br',
      'access-control-allow-origin': FRIEND,
      'x-frame-options': 'SAMEORIGIN',
      vary: 'Cookie, Origin, Accept-Encoding, authorization',
    });
    expect(await get({ ...BROWSER, cookie: '_ga=2', 'accept-encoding': 'br' })).toMatchObject({ isDirect: true });
    expect(client.logs.map(({ msg }) => msg).join()).toMatch(
      /guards have run: GET \/admin \(Requires\(authenticated\)\)\. /,
    );
    version++;
    await cache().invalidate({ key: 'GET:/' });
    expect(JSON.parse((await get(BROWSER)).text).version).toBe(version);
  });

  it('takes a request with credentials through the guards, and never passes Requires', async () => {
    const { client, get, second } = await shop({ middleware: fullStack() });
    await second();
    const cookie = `_ga=1; ${(await ask(client, '/sign-in', {}, 'POST')).headers['set-cookie']![0].split(';')[0]}`;
    expect(await second({ cookie })).toMatchObject({ isDirect: false, text: expect.stringContaining('"for":"ada"') });
    expect(await second({ authorization: `Basic ${btoa('eve:x')}` })).toMatchObject({ isDirect: false, status: 401 });
    expect(await second({ cookie }, '/admin')).toMatchObject({ isDirect: false, status: 200 });
    expect((await get({}, '/admin')).status).toBe(403);
  });

  const jwtOptions = { signingKey: secret, users: { findById: () => ada } };
  class FromCookie extends JwtBackend<typeof ada> {
    override tokenOf(ctx: Context) {
      return ctx.request.cookies.token;
    }
  }
  class Strict extends Cors {
    override before(ctx: Context) {
      return ctx.request.headers['x-bad'] ? forbidden() : undefined;
    }
  }
  it.each<[string, object, boolean]>([
    ['JwtBackend', new Authentication({ backend: new JwtBackend(jwtOptions) }), true],
    ['a backend that looks elsewhere', new Authentication({ backend: new FromCookie(jwtOptions) }), false],
    ["the app's own backend", new Authentication({ backend: { authenticate() {} } }), false],
    ['a Cors that also guards', new Strict({ allowOrigins: '*' }), false],
  ])('is direct behind %s: %#', async (_, middleware, isDirect) => {
    expect(await (await shop({ middleware: [middleware] })).second()).toMatchObject({ status: 200, isDirect });
  });

  it.each<[CorsOptions['allowOrigins'], number]>([
    [[FRIEND], 1],
    ['*', 0],
    [[FRIEND, /https:\/\/never/], 0],
    [[FRIEND, /https:\/\/\w+\.example/], 16],
    [() => true, 0],
  ])('stores a bounded number of entries for endless origins under %s', async (origins, most) => {
    const { get, second, cache } = await shop({ middleware: fullStack(origins) });
    await second(BROWSER);
    const before = cache().stats().entries;
    for (let index = 0; index < 40; index++) await get({ ...BROWSER, origin: `https://site${index}.example` });
    expect(cache().stats().entries - before).toBe(most);
    expect((await get(BROWSER)).isDirect).toBe(typeof origins !== 'function');
  });

  it('does not name a public cache as the cure for a subclass of Cors', async () => {
    @Controller()
    class Routes {
      @Get() @Cache(StaticCache) get() {}
    }
    const client = await serve({ routes: [Routes], middleware: [new Strict({ allowOrigins: '*' })] });
    expect(client.logs[0].msg).toContain('move what a subclass adds to separate middleware');
    expect(client.logs[0].msg).not.toContain('public: true');
  });

  it('names our middleware as the cure for the plugins that it stands in for', async () => {
    const hook = async (scope) => void scope.addHook('onRequest', async () => {});
    const named = (name: string) => Object.assign((scope) => hook(scope), { [Symbol.for('plugin-meta')]: { name } });
    const { client } = await shop({ plugins: [named('@fastify/helmet'), named('@fastify/compress')] });
    expect(client.logs[0].msg).toContain('Use the middleware SecurityHeaders in place of @fastify/helmet.');
    expect(client.logs[0].msg).toContain('Use the middleware Compression in place of @fastify/compress.');
  });
});
