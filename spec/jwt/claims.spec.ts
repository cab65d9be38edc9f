import { JwtBackend, SimpleJwt, type TokenOptions } from 'flintwork/jwt';
import { onBothEngines } from '../support/serve';
import { ada, claimsOf, RELEASED, signingKey, startJwt } from './support';

const OURS = { issuer: 'https://id.example.com', audience: 'orders' };

onBothEngines('claims', (serve) => {
  it('reach ctx.auth and scopes, are made anew at a refresh, and stay out of refresh tokens', async () => {
    const { user, jwt, signIn, refresh, get } = await startJwt(
      {
        both: OURS,
        issuing: { claims: ({ role }) => ({ role }) },
        reading: { scopes: (_, { role }) => [String(role)] },
      },
      serve,
    );
    const tokens = await signIn();
    const expected = { sub: '7', role: 'member', iss: OURS.issuer, aud: 'orders', scopes: ['member'] };
    expect((await get(tokens.access_token)).json()).toMatchObject(expected);
    expect(claimsOf(tokens.refresh_token)).not.toHaveProperty('role');
    user.role = 'staff';
    expect(claimsOf((await refresh(tokens.refresh_token)).json<Record<string, string>>().access_token).role).toBe(
      'staff',
    );
    expect(claimsOf(jwt.accessTokenFor(user)).role).toBe('staff');
  });

  it('keep two tokens of one user apart in the response cache', async () => {
    const { user, jwt, get, client } = await startJwt({ issuing: { claims: ({ role }) => ({ role }) } }, serve);
    const tokens = ['staff', 'member'].map((role) => jwt.accessTokenFor(Object.assign(user, { role })));
    for (let round = 0; round < 3; round++) {
      const answers = [await get(tokens[0], '/cached'), await get(tokens[1], '/cached'), await client.get('/cached')];
      expect(answers.map((answer) => answer.json<Record<string, string>>().role)).toEqual(['staff', 'member', 'none']);
    }
  });

  it('cannot be changed by one request for the next', async () => {
    const { signIn, get } = await startJwt({ issuing: { claims: () => ({ teams: ['a'] }) } }, serve);
    const { access_token } = await signIn();
    expect((await get(access_token, '/tamper')).status).toBe(500);
    expect((await get(access_token)).json()).toMatchObject({ sub: '7', teams: ['a'] });
  });
});

describe('claims(user)', () => {
  it.each<[string, unknown, RegExp]>([
    ['a reserved name', { sub: '1' }, /'sub', which is reserved/],
    ['a reserved name without a value', { aud: undefined }, /'aud', which is reserved/],
    ['scopes', { scopes: ['admin'] }, /'scopes', which is reserved/],
    ['a promise', Promise.resolve({}), /cannot be async/],
    ['nothing', undefined, /plain object/],
    ['an object that replaces the payload', { toJSON: () => ({}) }, /plain object/],
    ['too much', { bio: 'x'.repeat(4000) }, /over 4096/],
  ])('may not give %s', (_, claims, message) => {
    expect(() => new SimpleJwt({ signingKey, claims: () => claims as never }).accessTokenFor(ada())).toThrow(message);
  });
});

describe('issuer and audience', () => {
  it.each<[TokenOptions, number, number]>([
    [OURS, 200, 200],
    [{ ...OURS, audience: ['billing', 'orders'] }, 200, 200],
    [{ ...OURS, audience: 'billing' }, 401, 401],
    [{ ...OURS, audience: ['orders-test'] }, 401, 401],
    [{ ...OURS, issuer: 'https://id.example.com.evil' }, 401, 401],
    [{ issuer: OURS.issuer }, 401, 200],
    [{ audience: 'orders' }, 401, 200],
    [{}, 401, 200],
  ])('judge a token of %j alike when its signature is remembered', async (options, strict, lenient) => {
    const other = new SimpleJwt({ signingKey, ...options });
    const [access, renewal] = [other.accessTokenFor(ada()), other.refreshTokenFor(ada())];
    for (const [requireIssuerAndAudience, status] of [
      [undefined, strict],
      [false, lenient],
    ] as const) {
      const { get, refresh } = await startJwt({ both: { ...OURS, requireIssuerAndAudience } });
      const answers = [await get(access), await get(access), await refresh(renewal), await refresh(renewal)];
      expect(answers.map((answer) => answer.status)).toEqual([status, status, status, status]);
    }
  });

  it.each([
    { issuer: '' },
    { issuer: ['a'] },
    { audience: [] },
    { audience: null },
    { requireIssuerAndAudience: 'no' },
  ])('refuse %j', (options: object) => {
    const [name] = Object.keys(options);
    expect(() => new SimpleJwt({ signingKey, ...options })).toThrow(`SimpleJwt: ${name}`);
    expect(() => new JwtBackend({ signingKey, users: { findById: ada }, ...options })).toThrow(`JwtBackend: ${name}`);
  });
});

describe('the tokens of release 0.1.0', () => {
  it('work under the same options, which still give tokens of the same shape', async () => {
    const { get, refresh, signIn } = await startJwt();
    expect((await get(RELEASED.access)).status).toBe(200);
    for (let use = 0; use < 2; use++)
      expect((await refresh(RELEASED.refresh)).json()).toEqual({ access_token: expect.any(String) });
    const tokens = await signIn();
    expect(Object.keys(claimsOf(tokens.access_token))).toEqual(Object.keys(claimsOf(RELEASED.access)));
    expect(Object.keys(claimsOf(tokens.refresh_token))).toEqual(Object.keys(claimsOf(RELEASED.refresh)));
  });

  it('carry their users through the two steps to an issuer and audience', async () => {
    const during = await startJwt({ both: { ...OURS, requireIssuerAndAudience: false } });
    const after = await startJwt({ both: OURS });
    const { access_token } = (await during.refresh(RELEASED.refresh)).json<Record<string, string>>();
    const answers = [
      await during.get(RELEASED.access),
      await after.get(access_token),
      await after.get(RELEASED.access),
    ];
    expect(answers.map(({ status }) => status)).toEqual([200, 200, 401]);
  });
});

describe('OpenAPI', () => {
  type Document = { paths: Record<string, { post: { responses: object } }> };
  const pathsOf = async (issuing: object) =>
    (await (await startJwt({ issuing })).client.get('/openapi.json')).json<Document>().paths;

  it('leaves the routes out with includeInSchema: false, and they still work', async () => {
    const issuing = { includeInSchema: false };
    expect(Object.keys(await pathsOf(issuing))).toEqual(['/auth', '/cached', '/tamper']);
    expect((await (await startJwt({ issuing })).trySignIn()).status).toBe(200);
  });

  it('shows the 429 of a throttle, and the refresh token of a rotation', async () => {
    const paths = await pathsOf({ throttle: true, rotateRefreshTokens: true });
    expect(paths['/auth/signin'].post.responses).toHaveProperty('429');
    expect(JSON.stringify(paths['/auth/refresh-access'].post.responses[200])).toContain('refresh_token');
  });
});
