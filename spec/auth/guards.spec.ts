import {
  ApiKeyAuth,
  Authentication,
  AuthenticationError,
  BasicAuthBackend,
  BasicUser,
  BearerAuth,
  Cache,
  type Context,
  Controller,
  Ctx,
  Get,
  Include,
  Injectable,
  jsonError,
  Query,
  Requires,
  safeEqual,
  safeRedirect,
} from 'flintwork';
import { get, RawClient } from '../support/raw-client';
import { onBothEngines, startError } from '../support/serve';

@Controller()
class Site {
  @Get('/who') who(@Ctx() { user, auth }: Context) {
    return { name: user.displayName, known: user.isAuthenticated, auth };
  }
  @Get('/health') health() {
    return 'open';
  }
  @Get('/public/:page') page() {
    return 'open';
  }
  @Get('/publicity') publicity() {
    return 'secret';
  }
  @Get('/files/*rest') files() {
    return 'secret';
  }
  @Get('/signin', { name: 'signIn', security: [] }) signIn(@Query('next', { optional: true }) next?: string) {
    return safeRedirect(next);
  }
  @Get('/member') @Requires('authenticated') member() {}
  @Get('/admin') @Requires(['read', 'admin'], { status: 401 }) admin() {}
  @Get('/page') @Requires('authenticated', { redirect: 'signIn' }) page2() {}
}

const auth = (authorization: string) => ({ headers: { authorization } });
const basic = (text: string, encoding: BufferEncoding = 'utf8') =>
  auth(`Basic ${Buffer.from(text, encoding).toString('base64')}`);

onBothEngines('BearerAuth', (serve) => {
  const verdicts = {
    yes: true,
    claims: { sub: 1, scopes: ['read', 'admin'] },
    text: { scopes: 'read admin' },
    no: false,
    list: [],
    word: 'false',
  };
  const middleware = [
    new BearerAuth({ verify: async (token) => verdicts[token], excludePaths: ['/health/', '/public/*'] }),
  ];

  it('accepts true or an object, and nothing else', async () => {
    const client = await serve({ routes: [Site], middleware });
    expect((await client.get('/who', auth('bearer  claims'))).json()).toMatchObject({ auth: verdicts.claims });
    expect((await client.get('/member', auth('Bearer yes'))).status).toBe(204);
    expect([
      (await client.get('/admin', auth('Bearer claims'))).status,
      (await client.get('/admin', auth('Bearer text'))).status,
    ]).toEqual([204, 401]);
    for (const token of ['no', 'list', 'word', 'unknown']) {
      expect(await client.get('/who', auth(`Bearer ${token}`))).toMatchObject({
        status: 401,
        headers: { 'www-authenticate': 'Bearer error="invalid_token"' },
      });
    }
    for (const options of [{}, auth('Bearer'), auth('Beareryes'), auth('Basic yes')]) {
      expect(await client.get('/who', options)).toMatchObject({
        status: 401,
        headers: { 'www-authenticate': 'Bearer' },
      });
    }
  });

  it('excludes by the route that matched, so no spelling gets round it', async () => {
    const { port } = await serve({ routes: [Site], middleware });
    const raw = await RawClient.connect(port);
    for (const path of ['/health', '/health/', '/%68ealth?x', '/public/a'])
      expect((await raw.request(get(path))).body).toBe('open');
    const spellings = [
      '/publicity',
      '/public/../who',
      '/public/%2e%2e/who',
      '/files/../health',
      '/files/x?/health',
      '/who;/health',
      '/who#/health',
      '//who',
      'http://health/who',
    ];
    for (const path of spellings) expect([path, (await raw.request(get(path))).status]).toEqual([path, 401]);
    raw.destroy();
  });
});

onBothEngines('ApiKeyAuth', (serve) => {
  const key = (value: string) => ({ headers: { 'x-api-key': value } });

  it('takes the keys that its collection has now', async () => {
    const keys = new Set(['one', 'two']);
    const client = await serve({ routes: [Site], middleware: [new ApiKeyAuth({ keys })] });
    expect((await client.get('/member', key('two'))).status).toBe(204);
    keys.delete('two');
    for (const options of [key('two'), key('on'), key(''), {}]) {
      expect(await client.get('/who', options)).toMatchObject({
        status: 401,
        headers: { 'www-authenticate': 'ApiKey header="x-api-key"' },
      });
    }
  });

  it('asks a function, in a header of its choice', async () => {
    const client = await serve({
      routes: [Site],
      middleware: [new ApiKeyAuth({ header: 'X-Key', keys: async (given) => safeEqual(given, 'k') && { team: 7 } })],
    });
    expect((await client.get('/who', { headers: { 'x-key': 'k' } })).json()).toMatchObject({ auth: { team: 7 } });
    expect((await client.get('/who', { headers: { 'x-key': 'kk' } })).status).toBe(401);
  });

  it('keeps two keys apart in a cache', async () => {
    let runs = 0;
    @Controller()
    class Counted {
      @Get() @Cache() get() {
        return ++runs;
      }
    }
    const client = await serve({ routes: [Counted], middleware: [new ApiKeyAuth({ keys: ['a', 'b'] })] });
    const answers = [];
    for (const value of 'aba') answers.push((await client.get('/', key(value))).text);
    expect(answers).toEqual(['1', '2', '1']);
  });
});

onBothEngines('Authentication', (serve) => {
  const verify = async (name: string, password: string) =>
    password === 'pä:ss' && (name !== 'root' || { user: new BasicUser(name), scopes: ['read', 'admin'] });
  const backend = new BasicAuthBackend({ verify, realm: 'The "site"' });
  const challenge = { 'www-authenticate': 'Basic realm="The \\"site\\"", charset="UTF-8"' };

  it('sets the user, or leaves an anonymous one, or refuses wrong credentials', async () => {
    const client = await serve({ routes: [Site], middleware: [new Authentication({ backend })] });
    for (const encoding of ['utf8', 'latin1'] as const) {
      expect((await client.get('/who', basic('zoë:pä:ss', encoding))).json()).toEqual({
        name: 'zoë',
        known: true,
        auth: { scopes: [] },
      });
    }
    for (const options of [{}, auth('Bearer x')])
      expect((await client.get('/who', options)).json()).toEqual({ name: '', known: false });
    for (const options of [basic('zoë:no'), basic('no colon'), auth('Basic !!!')])
      expect(await client.get('/who', options)).toMatchObject({ status: 401, headers: challenge });
    expect((await client.get('/signin', basic('zoë:no'))).status).toBe(303);
  });

  it('lets onError answer, injects a backend class, and hides its other errors', async () => {
    @Injectable()
    class Names {
      known = 'ann';
    }
    @Injectable()
    class ByName {
      constructor(readonly names: Names) {}
      authenticate({ request }: Context) {
        if (request.query.as === this.names.known) return { user: new BasicUser('ann') };
        throw request.query.as ? new AuthenticationError('Who?') : new Error('secret');
      }
    }
    const onError = (ctx: Context, error: Error) =>
      ctx.request.query.as === 'bob' ? jsonError(error.message, 418) : undefined;
    const client = await serve({ routes: [Site], middleware: [new Authentication({ backend: ByName, onError })] });
    const answers = [];
    for (const query of ['?as=ann', '?as=bob', '?as=cy', ''])
      answers.push(await client.get(`/member${query}`).then(({ status, text }) => `${status} ${text}`));
    expect(answers).toEqual([
      '204 ',
      '418 {"error":"Who?"}',
      '401 {"detail":"Who?"}',
      '500 {"detail":"Internal Server Error"}',
    ]);
  });

  it('with @Requires gives 403, another status, or a redirect, at any level', async () => {
    const client = await serve({
      routes: [Site, Include('/staff', { routes: [Site], permissions: [Requires('admin', { status: 404 })] })],
      middleware: [new Authentication({ backend })],
    });
    const statuses = (path: string) =>
      Promise.all(
        [{}, basic('a:pä:ss'), basic('root:pä:ss')].map(async (options) => (await client.get(path, options)).status),
      );
    expect([await statuses('/member'), await statuses('/admin'), await statuses('/staff/health')]).toEqual([
      [403, 204, 204],
      [401, 401, 204],
      [404, 404, 200],
    ]);
    expect((await client.get('/admin')).headers).toMatchObject(challenge);
    const { status, headers } = await client.get('/page?a=1&b=%2F');
    expect([status, headers.location]).toEqual([303, '/signin?next=%2Fpage%3Fa%3D1%26b%3D%252F']);
    expect((await client.get(headers.location)).headers.location).toBe('/page?a=1&b=%2F');
  });

  it.each([
    '//other.test',
    'https://other.test',
    '/\\other.test',
    '/\t/other.test',
    'javascript:alert(1)',
    'other.test',
    '',
  ])('safeRedirect does not follow %j', async (next) => {
    expect((await (await serve({ routes: [Site] })).get('/signin', { query: { next } })).headers.location).toBe('/');
  });
});

it.each<[() => object, string]>([
  [() => ({ routes: [Site], permissions: [Requires('a', { redirect: 'login' })] }), "No route is named 'login'"],
  [() => Requires([]), 'needs a scope'],
  [() => new ApiKeyAuth({ keys: 'secret' as never }), 'a list or set of strings'],
  [() => new ApiKeyAuth({ keys: [undefined] }), 'a list or set of strings'],
  [() => new BearerAuth({ verify: () => true, excludePaths: ['/a*'] }), 'excludePaths'],
  [() => new Authentication({ backend: {} as never }), 'backend.authenticate must be a function'],
])('a guard that cannot work stops the start (%#)', async (options, message) => {
  expect((await startError(options)).message).toContain(message);
});

onBothEngines('Stacked guards', (serve) => {
  it('keep the scopes that an earlier one gave', async () => {
    const backend = { authenticate: () => ({ user: new BasicUser('ada'), scopes: ['admin'] }) };
    const middleware = [new Authentication({ backend }), new ApiKeyAuth({ keys: ['k'] })];
    const client = await serve({ routes: [Site], middleware, permissions: [Requires('admin')] });
    const { text } = await client.get('/who', { headers: { 'x-api-key': 'k' } });
    expect(JSON.parse(text).auth).toEqual({ scopes: ['admin'], keyId: expect.any(String) });
  });
});
