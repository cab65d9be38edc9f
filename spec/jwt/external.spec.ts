import { generateKeyPairSync } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type RequestListener, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { createSigner } from 'fast-jwt';
import { Authentication, Cache, Context, Controller, Ctx, forbidden, Get, Requires, StaticCache } from 'flintwork';
import { ExternalJwtBackend, type ExternalJwtBackendOptions, SimpleJwt } from 'flintwork/jwt';
import { launchProgram } from '../support/programs';
import { LEVEL, onBothEngines, serveApp } from '../support/serve';
import { signingKey } from './support';

const audience = 'urn:orders';

@Controller()
class Pages {
  @Get('/me')
  @Requires('authenticated', { status: 401 })
  me(@Ctx() ctx: Context) {
    return { id: ctx.user.id, ...ctx.auth };
  }

  @Get('/cached')
  @Cache(StaticCache)
  cached(@Ctx() ctx: Context) {
    return { id: ctx.user.id };
  }
}

async function startApi(options: ExternalJwtBackendOptions, serve = serveApp) {
  const middleware = [new Authentication({ backend: new ExternalJwtBackend(options) })];
  const client = await serve({ routes: [Pages], middleware, openapi: { title: 'T', version: '1' } });
  const get = (token: string, path = '/me') => client.get(path, { headers: { authorization: `Bearer ${token}` } });
  const statuses = (...tokens: string[]) => Promise.all(tokens.map(async (token) => (await get(token)).status));
  const schemes = async () => (await client.app.openapi()).components.securitySchemes;
  return { client, get, statuses, schemes };
}

function makeKey(kid: string) {
  const { privateKey, publicKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const pem = publicKey.export({ type: 'spki', format: 'pem' });
  const key = privateKey.export({ type: 'pkcs8', format: 'pem' });
  const sign = (claims: object, header = {}) =>
    createSigner({ key, algorithm: 'ES256', kid, header: { alg: 'ES256', ...header } })(claims);
  return { jwk: { ...publicKey.export({ format: 'jwk' }), kid }, pem, sign };
}

const [first, second] = [makeKey('first'), makeKey('second')];
const inSeconds = (seconds: number) => Math.floor(Date.now() / 1000) + seconds;
const pass = (ms: number) => {
  const later = Date.now() + ms;
  jest.spyOn(Date, 'now').mockReturnValue(later);
};
const servers: Server[] = [];

afterEach(() => {
  jest.restoreAllMocks();
  for (const server of servers.splice(0)) server.close().closeAllConnections();
});

/** A provider whose answers a test can change. */
async function startIssuer() {
  const state = { keys: [first.jwk] as object[], discovery: {}, fetches: 0, answer: undefined as RequestListener };
  const server = createServer((request, response) => {
    const isKeys = request.url.endsWith('keys');
    if (isKeys) state.fetches++;
    if (state.answer && request.url === '/keys') return state.answer(request, response);
    response.end(JSON.stringify(isKeys ? state : { issuer, jwks_uri: `${issuer}/keys`, ...state.discovery }));
  });
  servers.push(server.listen(0, '127.0.0.1'));
  await once(server, 'listening');
  const issuer = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const claims = (more = {}) => ({ iss: issuer, aud: audience, sub: 'ada', exp: inSeconds(3600), ...more });
  return Object.assign(state, { issuer, claims });
}

it('follows oidc-provider through a rotation and an outage', async () => {
  const issuer: string = await launchProgram(join(__dirname, 'fixtures/provider.mjs'), {}).first('issuer');
  const control = (action: string) => fetch(`${issuer}/control/${action}`, { method: 'POST' });
  async function issue(resource = audience) {
    const body = new URLSearchParams({ grant_type: 'client_credentials', scope: 'read', resource });
    const headers = { authorization: `Basic ${btoa('shop:secret')}` };
    const answer = await fetch(`${issuer}/token`, { method: 'POST', body, headers });
    return ((await answer.json()) as { access_token: string }).access_token;
  }
  const { get, statuses, schemes, client } = await startApi({ issuer, audience });
  const old = await issue();
  expect((await get(old)).json()).toMatchObject({ id: 'shop', scopes: ['read'], iss: issuer, exp: expect.any(Number) });
  expect(Object.values(await schemes())).toEqual([
    { type: 'openIdConnect', openIdConnectUrl: `${issuer}/.well-known/openid-configuration` },
  ]);
  await control('rotate');
  const rotated = await issue();
  expect(await statuses(rotated, old, await issue('urn:other'))).toEqual([200, 200, 401]);

  await control('rotate');
  const unseen = await issue();
  await control('down');
  pass(11 * 60_000);
  expect(await statuses(old, rotated, unseen, `${old.slice(0, -4)}AAAA`)).toEqual([200, 200, 503, 401]);
  expect(client.logged(LEVEL.warn)).toMatchObject([{ msg: expect.stringContaining(`get the keys of ${issuer}`) }]);
  await control('up');
  pass(5000);
  expect(await statuses(unseen)).toEqual([200]);
});

onBothEngines('ExternalJwtBackend', (serve) => {
  it('keeps callers apart in a cache, and leaves anonymous hits to the engine', async () => {
    const { issuer, claims } = await startIssuer();
    const { get, client } = await startApi({ issuer, audience }, serve);
    for (let count = 0; count < 2; count++) expect((await client.get('/cached')).json()).toEqual({});
    expect(client.app.stats().directHits).toBe(1);
    for (const sub of ['ada', 'bob'])
      expect((await get(first.sign(claims({ sub })), '/cached')).json()).toEqual({ id: sub });
  });
});

describe('published keys', () => {
  it('refuse what RFC 8725 says to refuse', async () => {
    const { issuer, claims, keys } = await startIssuer();
    keys.push({ ...second.jwk, use: 'enc' }, { kty: 'oct', kid: 'shared', k: btoa(signingKey) });
    const { statuses, get } = await startApi({ issuer, audience });
    const changes = [{ exp: undefined }, { exp: inSeconds(-1) }, { nbf: inSeconds(90) }, { sub: undefined }];
    const parties = [{ iss: `${issuer}/` }, { iss: undefined }, { aud: 'other' }, { aud: undefined }];
    const bad = [
      ...[...changes, ...parties].map((change) => first.sign(claims(change))),
      first.sign(claims(), { typ: 'logout+jwt' }),
      first.sign(claims(), { crit: ['new'], new: 1 }),
      second.sign(claims()),
      second.sign(claims(), { kid: 'first', jwk: second.jwk }),
      createSigner({ key: signingKey, kid: 'shared' })(claims()),
      createSigner({ algorithm: 'none' })(claims()),
      'a.b.c',
    ];
    expect(await statuses(...bad)).toEqual(bad.map(() => 401));
    expect((await get(bad[0])).headers['www-authenticate']).toBe('Bearer error="invalid_token"');
    const good = first.sign(claims({ aud: ['other', audience], nbf: inSeconds(5), exp: inSeconds(60) }));
    expect(await statuses(good, first.sign(claims(), { kid: undefined }))).toEqual([200, 200]);
    pass(60_000);
    expect(await statuses(good)).toEqual([401]);
  });

  it('are fetched once for many unknown ids, and end when they are withdrawn', async () => {
    const provider = await startIssuer();
    const { issuer, claims } = provider;
    provider.discovery = { issuer: 'unread' };
    const { statuses } = await startApi({ issuer, audience, jwksUri: `${issuer}/keys` });
    const token = first.sign(claims());
    expect(await statuses(token, token, token)).toEqual([200, 200, 200]);
    for (let count = 0; count < 20; count++)
      expect(await statuses(second.sign(claims(), { kid: `id${count}` }))).toEqual([401]);
    expect([await statuses(token), provider.fetches]).toEqual([[200], 2]);
    provider.keys = [second.jwk];
    pass(10 * 60_000);
    expect([await statuses(token, second.sign(claims())), provider.fetches]).toEqual([[401, 200], 3]);
  });

  const redirect =
    (location: string): RequestListener =>
    (_, response) =>
      response.writeHead(302, { location }).end();

  it.each<[string, object]>([
    ['names another issuer', { discovery: { issuer: 'https://other.invalid' } }],
    ['no HTTPS address', { discovery: { jwks_uri: 'http://keys.invalid/' } }],
    ['no HTTPS address', { answer: redirect('http://keys.invalid/') }],
    ['redirects too often', { answer: redirect('/keys') }],
    ['sent more than', { answer: (_, response) => response.write(Buffer.alloc(600_000, ' ')) }],
    ['no list of keys', { answer: (_, response) => response.end('{}') }],
    ['answered 500', { answer: (_, response) => response.writeHead(500).end() }],
    ['timeout', { answer: (_, response) => response.write('{') }],
  ])('give 503, and one try, for a provider that fails with: %s', async (reason, change) => {
    const { issuer, claims } = Object.assign(await startIssuer(), change);
    const { statuses, client } = await startApi({ issuer, audience });
    const [realFetch, timeout] = [fetch, AbortSignal.timeout];
    // Should the rule fail, still nothing leaves this machine.
    jest.spyOn(globalThis, 'fetch').mockImplementation(async (url, init) => {
      if (new URL(String(url)).hostname !== '127.0.0.1') throw new Error('It was requested.');
      return realFetch(url, init);
    });
    if (reason === 'timeout') jest.spyOn(AbortSignal, 'timeout').mockImplementation((ms) => timeout(ms / 20));
    for (let count = 0; count < 2; count++) expect(await statuses(first.sign(claims()))).toEqual([503]);
    expect(client.logged(LEVEL.warn)).toMatchObject([{ msg: expect.stringContaining(reason) }]);
  });

  it('may be behind a redirect', async () => {
    const { issuer, claims } = Object.assign(await startIssuer(), { answer: redirect('/moved-keys') });
    expect(await (await startApi({ issuer, audience })).statuses(first.sign(claims()))).toEqual([200]);
  });
});

describe('a fixed key', () => {
  const fixed = { key: signingKey, algorithms: ['HS256'] } as const;
  const sign = (claims: object) => createSigner({ key: signingKey })({ exp: inSeconds(60), ...claims });

  it('is a secret or a public key, and takes no refresh token of ours', async () => {
    const { statuses, schemes } = await startApi(fixed);
    const refresh = new SimpleJwt({ signingKey }).refreshTokenFor({ id: 7 });
    expect(await statuses(sign({ sub: 7 }), sign({ sub: 7, exp: undefined }), refresh)).toEqual([200, 401, 401]);
    expect(await schemes()).toEqual({ bearerAuth: { type: 'http', scheme: 'bearer', bearerFormat: 'JWT' } });
    const pair = await startApi({ key: first.pem, algorithms: ['ES256'] });
    const claims = { sub: 'ada', exp: inSeconds(60) };
    expect(await pair.statuses(first.sign(claims), second.sign(claims))).toEqual([200, 401]);
  });

  it('gives the scopes of scope or scp', async () => {
    const { get } = await startApi(fixed);
    for (const stated of [{ scope: 'a  b' }, { scp: 'a b' }, { scp: ['a', 'b', 1], scopes: ['admin'] }])
      expect((await get(sign({ sub: 'ada', ...stated }))).json()).toMatchObject({ scopes: ['a', 'b'] });
  });

  it('lets the app find or refuse the user, and choose the scopes', async () => {
    const ada = { id: 7, displayName: 'Ada', isAuthenticated: true };
    const found = [ada, undefined, false, true, [], { ...ada, isActive: false }, new Error(), forbidden()];
    const { get, statuses } = await startApi({
      ...fixed,
      user: async ({ row }) => found[row as number] as never,
      scopes: ({ roles }) => roles as string[],
    });
    expect(await statuses(...found.map((_, row) => sign({ row })))).toEqual([200, ...Array(6).fill(401), 403]);
    expect((await get(sign({ row: 0, scope: 'a', roles: ['b'] }))).json()).toMatchObject({ id: 7, scopes: ['b'] });
  });
});

it.each<[string, object]>([
  ['give issuer and audience', {}],
  ['audience is required', { issuer: 'https://id.invalid' }],
  ['issuer must be an https', { issuer: 'http://127.0.0.1.invalid', audience }],
  ['jwksUri must be an https', { issuer: 'https://id.invalid', audience, jwksUri: 'http://id.invalid' }],
  ['cannot have HS256', { issuer: 'https://id.invalid', audience, algorithms: ['RS256', 'HS256'] }],
  ['key needs algorithms', { key: signingKey }],
  ['key is too weak', { key: 'secret', algorithms: ['HS256'] }],
  ['key is a PEM key', { key: first.pem, algorithms: ['ES256', 'HS256'] }],
  ['not both', { key: signingKey, jwksUri: 'https://id.invalid' }],
])('refuses its options with: %s', (problem, options) => {
  expect(() => new ExternalJwtBackend(options)).toThrow(problem);
});
