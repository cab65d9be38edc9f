import { createHmac } from 'node:crypto';
import { Type } from 'class-transformer';
import { IsString, ValidateNested } from 'class-validator';
import {
  type AppOptions,
  Authentication,
  ChildApp,
  type Context,
  Controller,
  Ctx,
  CurrentUser,
  Get,
  Include,
  Inject,
  Injectable,
  RateLimit,
  Requires,
} from 'flintwork';
import {
  JwtBackend,
  type JwtBackendOptions,
  RefreshBackend,
  SignInBackend,
  SimpleJwt,
  type SimpleJwtSettings,
} from 'flintwork/jwt';
import { SqliteUserStore, type User, Users } from 'flintwork/users';
import { onBothEngines, startError } from '../support/serve';
import { makeUsers, PASSWORD, person, toyHasher } from '../users/support';

const signingKey = 'a key for the specs, and for nothing else';
const OTHER_KEY = 'another key, which is just as long as it';
const ADA = { email: 'ada@example.org', password: PASSWORD };

@Controller()
class Pages {
  @Get('/me')
  @Requires('authenticated')
  me(@CurrentUser() user: User) {
    return { name: user.displayName };
  }

  @Get('/admin')
  @Requires('staff')
  admin() {
    return {};
  }
}

const namespace = () => Include('/auth', { namespace: 'flintwork/jwt' });
const MOUNTS: [string, (settings: SimpleJwtSettings) => AppOptions][] = [
  ['as an extension', (settings) => ({ extensions: [new SimpleJwt(settings)] })],
  ['as a namespace', (simpleJwt) => ({ routes: [namespace()], settings: { simpleJwt } })],
];

const claimsOf = (token: string) => JSON.parse(Buffer.from(token.split('.')[1], 'base64url').toString());
const bearing = (token: string, scheme = 'Bearer') => ({ headers: { authorization: `${scheme} ${token}` } });

/** Signs without the library, so that a token can be anything. */
function sign(claims: unknown, { alg = 'HS256', key = signingKey } = {}) {
  const signed = [{ alg, typ: 'JWT' }, claims]
    .map((part) => Buffer.from(JSON.stringify(part)).toString('base64url'))
    .join('.');
  return `${signed}.${
    alg === 'none'
      ? ''
      : createHmac(`sha${alg.slice(2)}`, key)
          .update(signed)
          .digest('base64url')
  }`;
}

function spoiled(token: string): Record<string, string> {
  const claims = claimsOf(token);
  return {
    expired: sign({ ...claims, exp: claims.iat - 1 }),
    'without an expiry': sign({ ...claims, exp: undefined }),
    unsigned: sign(claims, { alg: 'none' }),
    'of another algorithm': sign(claims, { alg: 'HS512' }),
    'of another key': sign(claims, { key: OTHER_KEY }),
    'of another version': sign({ ...claims, ver: 2 }),
    'of another user': sign({ ...claims, sub: 'nobody' }),
    'without a stamp': sign({ ...claims, stamp: undefined }),
    'without claims': sign(null),
    cut: token.slice(0, -2),
    malformed: 'a.b.c',
  };
}

for (const [way, mount] of MOUNTS) {
  onBothEngines(`the routes ${way}`, (serve) => {
    async function start(settings: Partial<SimpleJwtSettings> = {}, users = makeUsers()) {
      const ada = await users.createUser(person('ada'));
      const options = mount({ signingKey, users, ...settings });
      const middleware = [new Authentication({ backend: new JwtBackend({ signingKey, users }) })];
      const client = await serve({ ...options, routes: [Pages, ...(options.routes ?? [])], middleware });
      const signIn = (json: unknown = ADA) => client.post('/auth/signin', { json });
      const refresh = (token: unknown) => client.post('/auth/refresh-access', { json: { refresh_token: token } });
      const me = (token: string) => client.get('/me', bearing(token));
      const tokens = (await signIn()).json<Record<string, string>>();
      return { users, ada, client, signIn, refresh, me, tokens };
    }

    it('sign in, and give a new access token for a refresh token', async () => {
      const { users, ada, signIn, refresh, me, tokens } = await start();
      const [signedIn, refreshed] = [await signIn(), await refresh(tokens.refresh_token)];
      expect(signedIn.json()).toEqual({ access_token: expect.any(String), refresh_token: expect.any(String) });
      expect(refreshed.json()).toEqual({ access_token: expect.any(String) });
      for (const response of [signedIn, refreshed]) {
        expect([response.status, response.headers['cache-control']]).toEqual([200, 'no-store']);
        expect((await me(response.json<typeof tokens>().access_token)).json()).toEqual({ name: 'ada' });
      }
      expect(
        Object.values(tokens)
          .map(claimsOf)
          .map(({ exp, iat }) => exp - iat),
      ).toEqual([300, 86_400]);
      expect(JSON.stringify(claimsOf(tokens.refresh_token))).not.toContain(ada.securityStamp);
      expect((await users.findById(ada.id)).lastLogin).not.toBeNull();
    });

    it('refuse an unknown user, an inactive one and a wrong password alike', async () => {
      const runs: string[] = [];
      const { users, signIn } = await start({}, makeUsers({ hashers: [toyHasher('toy', runs)] }));
      await users.createUser({ ...person('inactive'), isActive: false });
      for (const json of [person('unknown'), person('inactive'), { ...ADA, password: 'wrong' }, person('a\0\ud800')]) {
        runs.length = 0;
        const { status, headers, text } = await signIn(json);
        expect([status, headers['www-authenticate'], text, runs]).toEqual([
          401,
          'Bearer',
          '{"detail":"The email or password is wrong."}',
          ['toy'],
        ]);
      }
    });

    it('answer a body of the wrong form with 400', async () => {
      const { client, signIn, refresh } = await start();
      expect((await signIn({ email: { $ne: '' } })).json()).toMatchObject({
        errors: [
          { loc: ['body', 'email'], type: 'isString' },
          { loc: ['body', 'password'], type: 'required' },
        ],
      });
      const answers = await Promise.all([
        signIn(null),
        signIn([]),
        client.post('/auth/signin'),
        refresh(undefined),
        refresh(1),
      ]);
      expect(answers.map(({ status }) => status)).toEqual(Array(5).fill(400));
    });

    it('take neither token for the other, nor a spoiled one', async () => {
      const { refresh, me, tokens } = await start();
      for (const [use, right, wrong] of [
        [refresh, tokens.refresh_token, tokens.access_token],
        [me, tokens.access_token, tokens.refresh_token],
      ] as const) {
        expect((await use(sign(claimsOf(right)))).status).toBe(200);
        for (const [what, token] of Object.entries({ ...spoiled(right), 'of the other type': wrong }))
          expect([what, (await use(token)).status]).toEqual([what, 401]);
      }
    });

    it.each([
      ['a new password', (users, ada) => users.setPassword(ada, 'a new one')],
      ['a deactivation', (users, ada) => users.update(ada, { isActive: false })],
      [
        'a deactivation that was undone',
        async (users, ada) => users.update(await users.update(ada, { isActive: false }), { isActive: true }),
      ],
      ['a deletion', (users, ada) => users.delete(ada)],
    ])('end both tokens after %s', async (_name, change) => {
      const { users, ada, refresh, me, tokens } = await start();
      await change(users, ada);
      expect([(await refresh(tokens.refresh_token)).status, (await me(tokens.access_token)).status]).toEqual([
        401, 401,
      ]);
    });

    it('work for a client that still sends an expired access token', async () => {
      const { client, tokens } = await start();
      const expired = bearing(spoiled(tokens.access_token).expired);
      expect((await client.post('/auth/signin', { ...expired, json: ADA })).status).toBe(200);
      expect((await client.post('/auth/refresh-access', { ...expired, json: tokens })).status).toBe(200);
    });

    it('use the names and lifetimes that are given', async () => {
      const names = { accessTokenName: 'access', refreshTokenName: 'refresh' };
      const { client, tokens } = await start({ ...names, accessTokenLifetime: 60, refreshTokenLifetime: 600 });
      const { access } = (await client.post('/auth/refresh-access', { form: { refresh: tokens.refresh } })).json<
        typeof tokens
      >();
      expect([tokens.access, tokens.refresh, access].map(claimsOf).map(({ exp, iat }) => exp - iat)).toEqual([
        60, 600, 60,
      ]);
    });

    it('use other backends, given or provided', async () => {
      const backend = {
        authenticate: (email: string, _password: string, ctx: Context) => ({
          id: Number(ctx.request.query.id),
          isActive: email !== 'off',
        }),
      };
      const refreshBackend = { findById: (id: string) => (id === '7' ? { id: 7 } : null) };
      const providers = [
        { provide: SignInBackend, useValue: backend },
        { provide: RefreshBackend, useValue: refreshBackend },
      ];
      for (const options of [mount({ signingKey, backend, refreshBackend }), { ...mount({ signingKey }), providers }]) {
        const client = await serve(options);
        for (const [id, status] of [
          [7, 200],
          [8, 401],
        ]) {
          const json = (await client.post('/auth/signin', { query: { id }, json: ADA })).json();
          expect((await client.post('/auth/refresh-access', { json })).status).toBe(status);
        }
        expect((await client.post('/auth/signin', { json: { ...ADA, email: 'off' } })).status).toBe(401);
      }
    });

    it('open and close the store with the app', async () => {
      const store = new SqliteUserStore(':memory:');
      const spies = [jest.spyOn(store, 'open'), jest.spyOn(store, 'close')];
      await (await serve(mount({ signingKey, users: makeUsers({ store }) }))).close();
      expect(spies.map((spy) => spy.mock.calls.length)).toEqual([1, 1]);
    });

    it('read a token of version 1, with a key that no longer signs', async () => {
      const refresh_token =
        'eyJhbGciOiJIUzI1NiIsInR5cCI6IkpXVCJ9.eyJ2ZXIiOjEsInRva2VuX3R5cGUiOiJyZWZyZXNoIiwic3ViIjoiNyIsInN0YW1wIjoiZHBMRHJUVkF1NEE4QWdzNjdtYk5pSSIsImlhdCI6MTczNTY4OTYwMCwiZXhwIjo0ODkxNDQ5NjAwfQ.q0s43YSaPaw76vrSV640Se-YDwnWQ7xRuGzWuKoCxv4';
      const users = { authenticate: () => undefined, findById: (id: string) => ({ id, securityStamp: 'one' }) };
      const client = await serve(mount({ signingKey: [OTHER_KEY, signingKey], users }));
      const { access_token } = (await client.post('/auth/refresh-access', { json: { refresh_token } })).json<
        Record<string, string>
      >();
      expect(access_token).toBe(sign({ ...claimsOf(access_token), sub: '7' }, { key: OTHER_KEY }));
    });
  });

  it.each<[string, object]>([
    ['must be a string or bytes', { signingKey: undefined }],
    ['at least 32 bytes', { signingKey: 'hunter2' }],
    ['at least 32 bytes', { signingKey: [signingKey, 'hunter2'] }],
    ['repeats a few characters', { signingKey: 'hunter2'.repeat(9) }],
    ['PEM', { signingKey: '-----BEGIN PUBLIC KEY-----\nhunter2hunter2' }],
    ['algorithm is none', { algorithm: 'none' }],
    ['Give a whole number from', { accessTokenLifetime: '5m' }],
    ['Give a whole number from', { refreshTokenLifetime: Infinity }],
    ['different names', { accessTokenName: 'refresh_token' }],
    ['needs a backend', { users: undefined }],
    ['needs a refreshBackend', { users: undefined, backend: { authenticate() {} } }],
  ])(`the start ${way} is refused: %s`, async (problem, settings) => {
    const { code, message } = await startError(() => mount({ signingKey, users: makeUsers(), ...settings }));
    expect([code, message]).toEqual(['FW_BAD_OPTION', expect.stringContaining(problem)]);
    expect(message).not.toContain('hunter2');
  });
}

it('the namespace needs its settings', async () => {
  for (const settings of [undefined, {}])
    expect((await startError({ routes: [namespace()], settings })).code).toBe('FW_BAD_SETTINGS');
});

onBothEngines('JWT', (serve) => {
  it('takes its key from the environment, and its users from the providers', async () => {
    class JwtSettings {
      @IsString() signingKey!: string;
    }
    class Settings {
      @ValidateNested() @Type(() => JwtSettings) simpleJwt!: JwtSettings;
    }
    @Injectable()
    class Backend extends JwtBackend {
      constructor({ simpleJwt }: Settings, users: Users) {
        super({ signingKey: simpleJwt.signingKey, users });
      }
    }
    const users = makeUsers();
    await users.createUser(person('ada'));
    process.env.SIMPLE_JWT_SIGNING_KEY = signingKey;
    const client = await serve({
      routes: [Pages, namespace()],
      settings: Settings,
      providers: [{ provide: Users, useValue: users }],
      middleware: [new Authentication({ backend: Backend })],
    }).finally(() => delete process.env.SIMPLE_JWT_SIGNING_KEY);
    const { access_token } = (await client.post('/auth/signin', { json: ADA })).json<Record<string, string>>();
    expect((await client.get('/me', bearing(access_token))).status).toBe(200);
  });

  it("keeps two child apps' settings apart", async () => {
    const users = makeUsers();
    await users.createUser(person('ada'));
    const child = (key: string) =>
      new ChildApp({ routes: [namespace()], settings: { simpleJwt: { signingKey: key, users } } });
    const client = await serve({
      routes: [Include('/a', { app: child(signingKey) }), Include('/b', { app: child(OTHER_KEY) })],
    });
    const json = (await client.post('/a/auth/signin', { json: ADA })).json();
    const answers = await Promise.all(['/a', '/b'].map((app) => client.post(`${app}/auth/refresh-access`, { json })));
    expect(answers.map(({ status }) => status)).toEqual([200, 401]);
  });

  it('builds a backend class, and puts its middleware around the routes', async () => {
    @Injectable()
    class Directory {
      constructor(@Inject('id') private readonly id: string) {}
      authenticate = () => ({ id: this.id });
      findById = (id: string) => ({ id });
    }
    const middleware = [new RateLimit({ limit: 1, window: 3600 })];
    const client = await serve({
      extensions: [new SimpleJwt({ path: '/tokens', signingKey, backend: Directory, middleware })],
      providers: [{ provide: 'id', useValue: 'injected' }],
    });
    const signIn = () => client.post(client.app.pathFor('JwtController.signIn'), { json: ADA });
    expect(client.app.pathFor('JwtController.signIn')).toBe('/tokens/signin');
    expect(claimsOf((await signIn()).json<Record<string, string>>().access_token).sub).toBe('injected');
    expect((await signIn()).status).toBe(429);
  });

  describe('JwtBackend', () => {
    async function start(options: Partial<JwtBackendOptions> = {}) {
      const users = makeUsers();
      const ada = await users.createUser(person('ada'));
      const backend = new JwtBackend({ signingKey, users, ...options });
      const client = await serve({ routes: [Pages], middleware: [new Authentication({ backend })] });
      return { users, ada, backend, client, token: new SimpleJwt({ signingKey }).accessTokenFor(ada) };
    }

    it('says how to authenticate', async () => {
      const { backend, client } = await start();
      const { status, headers } = await client.get('/me', bearing('a.b.c'));
      expect([status, headers['www-authenticate']]).toEqual([401, 'Bearer error="invalid_token"']);
      expect(backend.securityScheme).toEqual({ type: 'http', scheme: 'bearer', bearerFormat: 'JWT' });
    });

    it('reads another scheme, and takes the rest for anonymous', async () => {
      const { backend, client, token } = await start({ scheme: 'Token' });
      expect((await client.get('/me', bearing(token, 'token'))).status).toBe(200);
      expect((await client.get('/me', bearing(token))).status).toBe((await client.get('/me')).status);
      expect((await client.get('/me')).status).toBeGreaterThan(400);
      expect(backend).toMatchObject({ challenge: 'Token', securityScheme: { type: 'apiKey', name: 'Authorization' } });
    });

    it('gives a handler the token that the request carries', async () => {
      const { backend, token } = await start({ scheme: 'Token' });
      @Controller()
      class Echo {
        @Get('/token')
        show(@Ctx() ctx: Context) {
          return { token: backend.tokenOf(ctx) };
        }
      }
      const client = await serve({ routes: [Echo] });
      expect((await client.get('/token', bearing(token, 'TOKEN'))).json()).toEqual({ token });
      for (const options of [bearing(token), {}]) expect((await client.get('/token', options)).json()).toEqual({});
    });

    it('gives the scopes that the user has now', async () => {
      const { users, ada, client, token } = await start({ scopes: (user) => (user.isStaff ? ['staff'] : []) });
      expect((await client.get('/admin', bearing(token))).status).toBe(403);
      await users.update(ada, { isStaff: true });
      expect((await client.get('/admin', bearing(token))).status).toBe(200);
    });

    it('can let a token outlive a new password, but not a deactivation', async () => {
      const { users, ada, client, token } = await start({ checkSecurityStamp: false });
      await users.setPassword(ada, 'a new one');
      expect((await client.get('/me', bearing(token))).status).toBe(200);
      await users.update(ada, { isActive: false });
      expect((await client.get('/me', bearing(token))).status).toBe(401);
    });

    it("does not take a database's failure for a bad token", async () => {
      const { client, token } = await start({ users: { findById: () => Promise.reject(new Error('Down')) } });
      expect((await client.get('/me', bearing(token))).status).toBe(500);
    });
  });
});

it.each<[string, object]>([
  ['at least 32 bytes', { signingKey: 'short' }],
  ['users must be', { users: undefined }],
  ['scheme must be', { scheme: 'Token ' }],
  ['scopes must be', { scopes: ['staff'] }],
  ["no option 'user'", { user: {} }],
])('JwtBackend refuses a bad option: %s', (problem, options) => {
  expect(() => new JwtBackend({ signingKey, users: makeUsers(), ...options })).toThrow(problem);
});

it('issues a refresh token directly, but none for a user without an id', () => {
  const jwt = new SimpleJwt({ signingKey });
  expect(claimsOf(jwt.refreshTokenFor({ id: 7 }))).toMatchObject({ token_type: 'refresh', sub: '7' });
  expect(() => jwt.accessTokenFor({} as never)).toThrow('needs a user whose id');
});
