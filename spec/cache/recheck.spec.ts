import fc from 'fast-check';
import {
  ApiKeyAuth,
  type AppOptions,
  Authentication,
  BearerAuth,
  Cache,
  type CachePolicy,
  Compression,
  type Context,
  Controller,
  Cors,
  Ctx,
  Get,
  MemoryCache,
  Post,
  RateLimit,
  Requires,
  SecurityHeaders,
  SessionBackend,
  Sessions,
  signIn,
  StaticCache,
} from 'flintwork';
import { JwtBackend, SimpleJwt } from 'flintwork/jwt';
import { secret } from '../sessions/support';
import { ask } from '../support/http-get';
import { LEVEL, onBothEngines, startError } from '../support/serve';
import { eventually, sleep } from '../support/waiting';

const ORIGIN = 'https://app.example.com';
const FILLER = 'x'.repeat(2000);
const bearer = (token: string) => ({ authorization: `Bearer ${token}` });
const userOf = (id: string) => ({ id, isAuthenticated: true, displayName: id });
const production = () => [new SecurityHeaders(), new Cors({ allowOrigins: [ORIGIN] }), new Compression()];
const tokenFor = (id: string, accessTokenLifetime = 600) =>
  new SimpleJwt({ signingKey: secret, accessTokenLifetime }).accessTokenFor({ id });

onBothEngines('recheckAfter', (serve, engine) => {
  async function start(options: AppOptions, policy: CachePolicy = {}, cache = new StaticCache()) {
    const state = { runs: 0, version: 0 };
    @Controller()
    class Inbox {
      @Get('/inbox/*rest')
      @Requires('authenticated', { status: 401 })
      @Cache(cache, { recheckAfter: 60, ...policy })
      count(@Ctx() ctx: Context) {
        state.runs++;
        return { who: policy.shared ? 'all' : (ctx.user.id ?? ctx.auth.sub), version: state.version, FILLER };
      }

      @Get('/open/:id') @Cache(cache) open() {
        return FILLER;
      }

      @Post('/sign-in') enter(@Ctx() ctx: Context) {
        signIn(ctx, userOf('ada'));
      }
    }
    const client = await serve({ routes: [Inbox], ...options });
    const hits = () => cache.stats()[engine === 'native' ? 'nativeHits' : 'directHits'];
    async function read(headers = {}, path = '/inbox', method = 'GET') {
      const before = hits();
      const answer = await ask(client, path, headers, method);
      return { ...answer, isDirect: hits() > before };
    }
    /** Whether each of so many equal requests is answered by the engine. */
    async function directness(headers: object, count = 3) {
      const found = [];
      while (found.length < count) found.push((await read(headers)).isDirect);
      return found;
    }
    return { client, cache, state, read, directness };
  }
  const accepting = (verify: (token: string, ctx: Context) => unknown = (sub) => ({ sub })) => ({
    middleware: [new BearerAuth({ verify: verify as never, excludePaths: ['/open/*'] })],
  });
  const jwt = (findById = userOf) =>
    new Authentication({ backend: new JwtBackend({ signingKey: secret, users: { findById } }) });

  it('has the engine answer accepted credentials, for one URL, and never others', async () => {
    const { read, directness } = await start(
      accepting((sub) => sub !== 'bad' && { sub }),
      { ignoreQuery: true },
    );
    expect(await directness(bearer('ada'))).toEqual([false, true, true]);
    expect(await read(bearer('bob'))).toMatchObject({ isDirect: false, text: expect.stringContaining('bob') });
    expect(await read(bearer('ada'), '/inbox?a')).toMatchObject({ isDirect: false, status: 200 });
    expect(await read(bearer('ada'), '/inbox', 'HEAD')).toMatchObject({ isDirect: true, status: 200 });
    for (const headers of [{}, bearer('bad'), bearer('bad'), { authorization: ['Bearer bad', 'Bearer ada'] }])
      expect(await read(headers)).toMatchObject({ isDirect: false, status: 401 });
  });

  it('is off by default, and a route can turn it off', async () => {
    const byDefault = await start(accepting(), { recheckAfter: undefined });
    const turnedOff = await start(accepting(), { recheckAfter: 0 }, new StaticCache({ recheckAfter: 5 }));
    for (const { directness } of [byDefault, turnedOff])
      expect(await directness(bearer('a'))).toEqual([false, false, false]);
    expect(byDefault.client.logs.map(({ msg }) => msg).join()).toContain('Set recheckAfter');
  });

  it('runs the guards again when its time is over, and keeps the entry', async () => {
    let checks = 0;
    const { read, state } = await start(
      accepting((sub) => ++checks < 3 && { sub }),
      { recheckAfter: 0.05 },
    );
    await eventually(async () => expect((await read(bearer('ada'))).status).toBe(401));
    expect([checks, state.runs]).toEqual([3, 1]);
  });

  it('holds only for the headers that the guards read, also under shared', async () => {
    const verify = (_: string, ctx: Context) => ctx.request.headers['x-tenant'] === 'a' && !ctx.request.cookies.banned;
    const keys = new ApiKeyAuth({ keys: ['key'] });
    const { read, directness } = await start({ middleware: [keys, ...accepting(verify).middleware] }, { shared: true });
    const headers = { ...bearer('t'), 'x-tenant': 'a', 'x-api-key': 'key' };
    expect(await directness(headers)).toEqual([false, true, true]);
    for (const change of [{ 'x-tenant': 'b' }, { 'x-api-key': 'other' }, { cookie: 'banned=1' }])
      expect((await read({ ...headers, ...change })).status).toBe(401);
  });

  it.each<[string, (ctx: Context) => unknown]>([
    ['reads ctx.request.ip', (ctx) => ctx.request.ip],
    ['reads ctx.raw', (ctx) => ctx.raw],
    ['reads ctx.state', (ctx) => ctx.state],
    ['reads all headers', (ctx) => ({ ...ctx.request.headers })],
    ['sets the header x-quota', (ctx) => ctx.setHeader('x-quota', 5)],
  ])('gives no hit, and warns once, if a guard %s', async (problem, act) => {
    const verify = async (_: string, ctx: Context) => (await sleep(1), act(ctx), true);
    const { directness, client } = await start(accepting(verify), { shared: true });
    expect(await directness(bearer('t'))).toEqual([false, false, false]);
    expect(client.logged(LEVEL.warn)).toMatchObject([{ msg: expect.stringContaining(problem) }]);
  });

  class Stricter extends BearerAuth {
    override before(ctx: Context) {
      return super.before(ctx);
    }
  }
  const hook = Object.assign(async (fastify) => void fastify.addHook('onRequest', async () => {}), {
    [Symbol.for('skip-override')]: true,
  });
  it.each<[string, AppOptions]>([
    ['RateLimit', { middleware: [...accepting().middleware, new RateLimit({ limit: 99 })] }],
    ['audit', { middleware: [...accepting().middleware, function audit() {}] }],
    [
      'isOwner',
      {
        ...accepting(),
        permissions: [
          function isOwner() {
            return true;
          },
        ],
      },
    ],
    ['Stricter', { middleware: [new Stricter({ verify: () => true })] }],
    [
      'Authentication',
      { middleware: [new Authentication({ backend: { authenticate: () => ({ user: userOf('a') }) } })] },
    ],
    ["a plugin's onRequest hook", { ...accepting(), plugins: [hook] }],
  ])('skips no %s, and the log names it', async (name, options) => {
    const { directness, client } = await start(options);
    expect(await directness(bearer('t'))).toEqual([false, false, false]);
    expect(client.logs.map(({ msg }) => msg).join()).toContain(`GET /inbox/*rest (${name})`);
  });

  it('does not take a HEAD that was let by for a yes to GET', async () => {
    const keys = new ApiKeyAuth({ keys: ['key'], excludePaths: ['HEAD /inbox/*'] });
    const { read } = await start({ middleware: [keys, ...accepting().middleware] }, { shared: true });
    await read({ ...bearer('t'), 'x-api-key': 'key' });
    expect([(await read(bearer('t'), '/inbox', 'HEAD')).status, (await read(bearer('t'))).status]).toEqual([200, 401]);
  });

  it("never outlasts a token's or a session's end", async () => {
    const sessions = new Sessions({ secret, maxAge: 3 });
    const endsAt = Date.now() / 1000 + 3.5;
    const isEarly = () => Date.now() / 1000 < endsAt;
    const apps = await Promise.all([
      start({ middleware: [jwt()] }),
      start(accepting(() => isEarly() && { exp: endsAt })),
      start(accepting(isEarly)),
      start({ middleware: [sessions, new Authentication({ backend: new SessionBackend({ find: userOf }) })] }),
    ]);
    const [cookie] = String((await apps[3].read({}, '/sign-in', 'POST')).headers['set-cookie']).split(';');
    const credentials = [bearer(tokenFor('ada', 3)), bearer('opaque'), bearer(tokenFor('ada', 3)), { cookie }];
    const seen = await Promise.all(apps.map(({ directness }, index) => directness(credentials[index], 2)));
    expect(seen).toEqual(apps.map(() => [false, true]));
    await sleep(3600);
    for (const [index, { read }] of apps.entries()) expect((await read(credentials[index])).status).toBe(401);
  });

  it("ends at once when the app invalidates, and only for that caller's tag", async () => {
    const gone = new Set();
    const middleware = [jwt((id) => (gone.has(id) ? undefined : userOf(id)))];
    const { read, directness, cache } = await start({ middleware }, { tags: (ctx) => [`inbox:${ctx.user.id}`] });
    const [ada, bob] = [bearer(tokenFor('ada')), bearer(tokenFor('bob'))];
    await Promise.all([directness(ada), directness(bob)]);
    gone.add('ada');
    await cache.invalidate({ tags: ['inbox:ada'] });
    expect([await read(ada), await read(bob)]).toMatchObject([{ status: 401 }, { isDirect: true }]);
  });

  it('does not remember a yes that an invalidation has overtaken', async () => {
    let isValid = true;
    const app = await start(
      accepting(async () => {
        const verdict = isValid;
        isValid = false;
        await app.cache.invalidate({ key: 'GET:/inbox' });
        return verdict;
      }),
    );
    expect([(await app.read(bearer('t'))).status, (await app.read(bearer('t'))).status]).toEqual([200, 401]);
  });

  it.each([true, false])('lets no flood of callers push anonymous entries out (shared: %s)', async (shared) => {
    const cache = new StaticCache({ maxBytes: 60_000 });
    const { read, client } = await start(
      accepting(),
      { shared, tags: (ctx) => [shared ? 'all' : `of ${ctx.auth.sub}`] },
      cache,
    );
    for (const id of [1, 2, 3]) await read({}, `/open/${id}`);
    for (let id = 0; id < 150; id++) await read(bearer(`secret-${id}`));
    expect(cache.stats().bytes).toBeLessThanOrEqual(60_000);
    expect((await read(bearer('secret-149'))).isDirect).toBe(true);
    expect((await read(bearer('secret-0'))).isDirect).toBe(false);
    for (const id of [1, 2, 3]) expect((await read({}, `/open/${id}`)).isDirect).toBe(true);
    expect(JSON.stringify([client.logs, cache.stats()])).not.toContain('secret-');
  });

  it('holds a shared body once', async () => {
    const { read, cache } = await start(accepting(), { shared: true });
    await read(bearer('first'));
    const { bytes } = cache.stats();
    for (let id = 0; id < 20; id++) await read(bearer(`caller ${id}`));
    expect((cache.stats().bytes - bytes) / 20).toBeLessThan(FILLER.length / 2);
  });

  it.each([true, false])('changes no answer, but for the delay of a revocation (shared: %s)', async (shared) => {
    const RECHECK_MS = 60;
    /** When each caller was revoked. */
    const revoked = new Map<string, number>();
    const ends = new Map<string, number>();
    const verify = (sub: string, ctx: Context) => {
      const isValid = !revoked.has(sub) && Date.now() < (ends.get(sub) ?? Infinity);
      return isValid && ctx.request.headers['x-tenant'] !== 'other' && { sub, exp: (ends.get(sub) ?? Infinity) / 1000 };
    };
    const tags = shared ? ['all'] : (ctx: Context) => ['all', `of ${ctx.auth.sub}`];
    const apps = await Promise.all(
      [RECHECK_MS / 1000, 0].map((recheckAfter) =>
        start(
          { middleware: [...production(), ...accepting(verify).middleware], logger: false },
          { shared, tags, recheckAfter },
        ),
      ),
    );
    let generation = 0;
    const caller = fc.constantFrom('a', 'a', 'a', 'b');
    const mostly = (usual: string | undefined, ...others: (string | undefined)[]) =>
      fc.oneof({ arbitrary: fc.constant(usual), weight: 8 }, fc.constantFrom(...others));
    const headers = fc.record({
      'accept-encoding': mostly('br', 'gzip', undefined),
      origin: mostly(ORIGIN, 'https://other.example', undefined),
      'x-tenant': mostly(undefined, 'own', 'other'),
    });
    const step = fc.record({
      kind: fc.oneof(
        { arbitrary: fc.constant('read'), weight: 5 },
        fc.constantFrom('revalidate', 'head', 'anonymous'),
        fc.constantFrom('revoke', 'sign out', 'expire', 'change', 'wait'),
      ),
      caller,
      headers,
    });
    const shown = ({ status, text, headers: { date: _date, age: _age, 'x-cache': _mark, ...rest } }) => ({
      status,
      text,
      rest,
    });

    async function compare(kind: string, sub: string, given: object) {
      const sent = JSON.parse(JSON.stringify({ ...given, ...(kind === 'anonymous' ? {} : bearer(sub)) }));
      if (kind === 'revalidate') sent['if-none-match'] = (await apps[1].read(sent)).headers.etag ?? '"none"';
      const method = kind === 'head' ? 'HEAD' : 'GET';
      // A GET first, since a HEAD that misses has no ETag.
      if (method === 'HEAD') await Promise.all(apps.map(({ read }) => read(sent)));
      const sentAt = Date.now();
      const [remembering, plain] = [
        await apps[0].read(sent, '/inbox', method),
        await apps[1].read(sent, '/inbox', method),
      ];
      const isInDelay = remembering.isDirect && sentAt < revoked.get(sub) + RECHECK_MS;
      if (!isInDelay) expect(shown(remembering as never)).toEqual(shown(plain as never));
    }

    const invalidate = (tag: string) => Promise.all(apps.map(({ cache }) => cache.invalidate({ tags: [tag] })));
    const property = fc.asyncProperty(fc.array(step, { minLength: 20, maxLength: 30 }), async (steps) => {
      generation++;
      for (const { kind, caller, headers } of steps) {
        const sub = caller + generation;
        if (kind === 'wait') await sleep(RECHECK_MS);
        else if (kind === 'revoke') revoked.set(sub, revoked.get(sub) ?? Date.now());
        else if (kind === 'sign out') {
          // Invalidated, so with no delay.
          revoked.set(sub, 0);
          await invalidate(shared ? 'all' : `of ${sub}`);
        } else if (kind === 'change') {
          for (const { state } of apps) state.version++;
          await invalidate('all');
        } else if (kind === 'expire') {
          const brief = `brief ${ends.size}`;
          ends.set(brief, Date.now() + 20);
          await apps[0].read(bearer(brief));
          await sleep(22);
          await compare('read', brief, {});
        } else await compare(kind, sub, headers);
      }
    });
    await fc.assert(property, { seed: 29, numRuns: 10, endOnFailure: true });
    expect([apps[0].cache.stats().directHits > 0, apps[1].cache.stats().directHits]).toEqual([true, 0]);
  });
});

it('recheckAfter is refused above 300, and for another cache', async () => {
  expect(() => Cache(StaticCache, { recheckAfter: 301 })).toThrow('300 seconds at most');
  expect(() => new MemoryCache({ recheckAfter: 5 })).toThrow('only for a StaticCache');
  @Controller()
  class Inbox {
    @Get() @Cache({ recheckAfter: 5 }) count() {}
  }
  expect((await startError({ routes: [Inbox] })).message).toContain('GET / has recheckAfter');
});
