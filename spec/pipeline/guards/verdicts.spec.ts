import {
  AnonymousUser,
  ApiKeyAuth,
  type AppOptions,
  Authentication,
  BasicAuthBackend,
  BasicUser,
  BearerAuth,
  type Context,
  Controller,
  createParamDecorator,
  Ctx,
  forbidden,
  Get,
  Inject,
  PermissionDenied,
  Post,
  RateLimit,
  Requires,
  safeEqual,
  sendJson,
  SessionBackend,
  Sessions,
  signIn,
  unauthorized,
} from 'flintwork';
import { JwtBackend, SimpleJwt } from 'flintwork/jwt';
import type { TestClient } from 'flintwork/testing';
import { secret } from '../../sessions/support';
import { LEVEL, onBothEngines } from '../../support/serve';

const user = Object.assign(new BasicUser('ada'), { id: 1 });
const signingKey = secret;
const credentials = { json: { email: 'ada@example.com', password: 'password' } };

@Controller()
class Secrets {
  @Get('/secret')
  @Requires('authenticated', { status: 401 })
  show() {
    return 'secret';
  }

  @Post('/session')
  start(@Ctx() ctx: Context) {
    signIn(ctx, user);
  }
}

const tokens = (users: object) =>
  new SimpleJwt({ path: '/auth', signingKey, users: { authenticate: () => user, findById: () => user, ...users } });
const askWith = (headers: Record<string, string>) => (client: TestClient) => client.get('/secret', { headers });
const tokensOf = async (client: TestClient) => (await client.post('/auth/signin', credentials)).json();

/** Every place where the app's own function says who is calling. */
const CHECKS: Record<
  string,
  [(check: () => never) => AppOptions, (client: TestClient) => Promise<{ status: number }>]
> = {
  BearerAuth: [(verify) => ({ middleware: [new BearerAuth({ verify })] }), askWith({ authorization: 'Bearer t' })],
  ApiKeyAuth: [(keys) => ({ middleware: [new ApiKeyAuth({ keys })] }), askWith({ 'x-api-key': 'k' })],
  BasicAuthBackend: [
    (verify) => ({ middleware: [new Authentication({ backend: new BasicAuthBackend({ verify }) })] }),
    askWith({ authorization: `Basic ${btoa('a:b')}` }),
  ],
  SessionBackend: [
    (find) => ({
      middleware: [new Sessions({ secret }), new Authentication({ backend: new SessionBackend({ find }) })],
    }),
    (client) => client.post('/session').then(() => client.get('/secret')),
  ],
  JwtBackend: [
    (findById) => ({
      extensions: [tokens({})],
      middleware: [new Authentication({ backend: new JwtBackend({ signingKey, users: { findById } }) })],
    }),
    async (client) => askWith({ authorization: `Bearer ${(await tokensOf(client)).access_token}` })(client),
  ],
  'signing in': [
    (authenticate) => ({ extensions: [tokens({ authenticate })] }),
    (client) => client.post('/auth/signin', credentials),
  ],
  refreshing: [
    (findById) => ({ extensions: [tokens({ findById })] }),
    async (client) => {
      const { refresh_token } = await tokensOf(client);
      return client.post('/auth/refresh-access', { json: { refresh_token } });
    },
  ],
};

onBothEngines('a check of credentials', (serve) => {
  it.each(Object.entries(CHECKS))('in %s takes only a caller for a yes', async (_, [options, ask]) => {
    let verdict: unknown;
    const client = await serve({ routes: [Secrets], ...options(async () => verdict as never) });
    const verdicts: [unknown, number][] = [
      [user, 200],
      [unauthorized(), 401],
      [forbidden(), 403],
      [new PermissionDenied(), 403],
      [new Response(null, { status: 403 }), 403],
      [sendJson({ valid: false }), 401],
      [await fetch(`${client.url}/openapi.json`), 401],
      [new Error('expired'), 401],
      [new AnonymousUser(), 401],
      [Object(false), 401],
      [new Set(), 401],
      [[], 401],
      ['no', 401],
      [false, 401],
      [null, 401],
      [{ active: false }, 401],
      [{ valid: false }, 401],
      [{ error: 'invalid_token' }, 401],
      [{ ...user, ok: false }, 401],
      [{ ...user, active: 0 }, 401],
      [{ ...user, is_active: null }, 401],
      [{ ...user, isActive: false }, 401],
      [{ ...user, user: { ...user, isActive: false } }, 401],
      [{ ...user, active: true, error: null, verified: false, authorized: null, allowed: ['read'] }, 200],
    ];
    for (const [value, status] of verdicts) {
      verdict = value;
      client.cookies.clear();
      expect([value, (await ask(client)).status]).toEqual([value, status]);
    }
  });

  it.each(Object.entries(CHECKS).slice(3))('in %s needs a user who is clearly active', async (_, [options, ask]) => {
    let isActive: unknown;
    const client = await serve({ routes: [Secrets], ...options(() => ({ ...user, isActive }) as never) });
    const statuses = [];
    for (isActive of [true, 1, false, 0, null, 'false', Buffer.of(0), () => false]) {
      client.cookies.clear();
      statuses.push((await ask(client)).status);
    }
    expect(statuses).toEqual([200, 200, 401, 401, 401, 401, 401, 401]);
  });

  it("answers with the refusal that the app's own backend gives, as its result or as its user", async () => {
    for (const found of [forbidden(), { user: forbidden() }]) {
      const backend = { authenticate: () => found as never };
      const client = await serve({ routes: [Secrets], middleware: [new Authentication({ backend })] });
      expect((await client.get('/secret')).status).toBe(403);
    }
  });

  it("refuses what says no from the app's own backend", async () => {
    for (const found of [{ valid: false }, { user: { ...user, isActive: false } }, { user, active: false }]) {
      const backend = { authenticate: () => found as never };
      const client = await serve({ routes: [Secrets], middleware: [new Authentication({ backend })] });
      expect((await client.get('/secret')).json()).toEqual({ detail: 'The credentials are not valid.' });
    }
  });

  it('takes no guest for the holder of a token', async () => {
    const middleware = [new BearerAuth({ verify: () => ({ isAuthenticated: false }) })];
    const client = await serve({ routes: [Secrets], middleware });
    expect((await askWith({ authorization: 'Bearer t' })(client)).status).toBe(401);
  });

  it.each(['', undefined])('by safeEqual matches nothing with the secret %j', async (unset) => {
    const backend = new BasicAuthBackend({ verify: (_, password) => safeEqual(password, unset) });
    const client = await serve({ routes: [Secrets], middleware: [new Authentication({ backend })] });
    expect((await askWith({ authorization: `Basic ${btoa('admin:')}` })(client)).status).toBe(401);
  });

  it.each([
    ['forbidden()', () => forbidden()],
    ['a promise of an exception', async () => new PermissionDenied()],
    ['a Web response', () => new Response(null, { status: 403 })],
  ])('sends %s from a parameter, a factory or a key', async (_, refuse: () => never) => {
    const Refused = createParamDecorator(refuse);
    @Controller()
    class Checked {
      @Get('/parameter')
      parameter(@Refused() _value: unknown) {}

      @Get('/factory')
      factory(@Inject('tenant') _tenant: unknown) {}

      @Get('/key', { middleware: [new RateLimit({ limit: 5, key: refuse })] })
      key() {}
    }
    const providers = [{ provide: 'tenant', useFactory: refuse, scope: 'request' as const }];
    const client = await serve({ routes: [Checked], providers });
    for (const path of ['/parameter', '/factory', '/key'])
      expect([path, (await client.get(path)).status]).toEqual([path, 403]);
  });

  it('warns once of a token with an audience, if the backend has none', async () => {
    const issuer = new SimpleJwt({ signingKey, audience: 'billing' });
    const ask = askWith({ authorization: `Bearer ${issuer.accessTokenFor(user)}` });
    for (const [audience, warnings] of [
      [undefined, [expect.stringContaining('JwtBackend has no audience')]],
      ['billing', []],
    ] as const) {
      const backend = new JwtBackend({ signingKey, audience, users: { findById: () => user } });
      const client = await serve({ routes: [Secrets], middleware: [new Authentication({ backend })] });
      expect([(await ask(client)).status, (await ask(client)).status]).toEqual([200, 200]);
      expect(client.logged(LEVEL.warn).map(({ msg }) => msg)).toEqual(warnings);
    }
  });
});
