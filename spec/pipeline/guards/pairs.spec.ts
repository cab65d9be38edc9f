import {
  ApiKeyAuth,
  type AppOptions,
  Authentication,
  BasicAuthBackend,
  BasicUser,
  BearerAuth,
  Controller,
  Get,
  Include,
  RateLimit,
  Requires,
} from 'flintwork';
import { SimpleJwt } from 'flintwork/jwt';
import { secret } from '../../sessions/support';
import { onBothEngines } from '../../support/serve';

const CREDENTIALS = {
  key: { 'x-api-key': 'key' },
  token: { authorization: 'Bearer token' },
  password: { authorization: `Basic ${btoa('ada:right')}` },
  ticket: { 'x-ticket': 'ticket' },
};
type Credential = keyof typeof CREDENTIALS;

const ticketBackend = {
  authenticate: (ctx) => (ctx.request.headers['x-ticket'] ? { user: new BasicUser('courier') } : undefined),
};

interface Guard {
  make(): object;
  /** It refuses a request without this. */
  demands?: Credential;
  /** It finds a user by this. */
  findsUserBy?: Credential;
}

const GUARDS: Record<string, Guard> = {
  ApiKeyAuth: { make: () => new ApiKeyAuth({ keys: ['key'] }), demands: 'key' },
  BearerAuth: { make: () => new BearerAuth({ verify: () => ({ sub: 'client' }) }), demands: 'token' },
  Basic: {
    make: () => new Authentication({ backend: new BasicAuthBackend({ verify: () => true }) }),
    findsUserBy: 'password',
  },
  Ticket: { make: () => new Authentication({ backend: ticketBackend }), findsUserBy: 'ticket' },
  RateLimit: { make: () => new RateLimit({ limit: 1000 }) },
};

const SENT: Credential[][] = [[], ['token'], ['password']].flatMap((first) =>
  [[], ['key'], ['ticket'], ['key', 'ticket']].map((rest) => [...first, ...rest] as Credential[]),
);

function mayEnter(guards: Guard[], sent: Credential[]): boolean {
  if (guards.some(({ demands }) => demands && !sent.includes(demands))) return false;
  const findUsers = guards.filter(({ findsUserBy }) => findsUserBy);
  if (findUsers.length > 0) return findUsers.some(({ findsUserBy }) => sent.includes(findsUserBy));
  return guards.some(({ demands }) => demands);
}

@Controller()
class Secrets {
  @Get('/secret')
  @Requires('authenticated')
  show() {
    return 'secret';
  }
}

onBothEngines('guards in combination', (serve) => {
  const pairs = Object.keys(GUARDS).flatMap((outer) => Object.keys(GUARDS).map((inner) => [outer, inner]));

  it.each(pairs)('%s, then %s, let in only a caller whom both accept and one knows', async (...names) => {
    const guards = (names.slice(0, 2) as string[]).map((name) => GUARDS[name]);
    const routes = [Include('/', { routes: [Secrets], middleware: [guards[1].make()] })];
    const client = await serve({ routes, middleware: [guards[0].make()], openapi: false });
    for (const sent of SENT) {
      const headers = Object.assign({}, ...sent.map((name) => CREDENTIALS[name]));
      const { status } = await client.get('/secret', { headers });
      const outcome = [401, 403].includes(status) ? 'refused' : status;
      expect([sent, outcome]).toEqual([sent, mayEnter(guards, sent) ? 200 : 'refused']);
    }
  });

  it('take a user even where Requires is listed before Authentication', async () => {
    const middleware = [GUARDS.ApiKeyAuth.make(), Requires('authenticated'), GUARDS.Ticket.make()];
    const client = await serve({ routes: [Secrets], middleware });
    expect((await client.get('/openapi.json', { headers: CREDENTIALS.key })).status).toBe(403);
  });

  it('are both demanded in OpenAPI', async () => {
    const middleware = [GUARDS.ApiKeyAuth.make(), GUARDS.Basic.make()];
    const client = await serve({ routes: [Include('/', { routes: [Secrets], middleware })] });
    const { paths } = (await client.get('/openapi.json')).json();
    expect(paths['/secret'].get.security).toEqual([{ apiKeyAuth: [], basicAuth: [] }]);
  });

  describe("around SimpleJwt's routes", () => {
    const users = { authenticate: () => ({ id: 1 }), findById: () => ({ id: 1 }) };
    const json = { email: 'ada@example.org', password: 'right' };
    const start = (options: AppOptions, middleware = []) =>
      serve({ routes: [Secrets], extensions: [new SimpleJwt({ signingKey: secret, users, middleware })], ...options });

    it.each(['permissions', 'middleware'])('let a stranger sign in under Requires in %s', async (list) => {
      const client = await start({ [list]: [Requires('authenticated')] });
      const { refresh_token } = (await client.post('/auth/signin', { json })).json();
      expect((await client.post('/auth/refresh-access', { json: { refresh_token } })).status).toBe(200);
      expect((await client.get('/secret')).status).toBe(403);
    });

    it('do so for the namespace too', async () => {
      const client = await serve({
        routes: [Include('/auth', { namespace: 'flintwork/jwt' })],
        settings: { simpleJwt: { signingKey: secret, users } },
        permissions: [Requires('authenticated')],
      });
      expect((await client.post('/auth/signin', { json })).status).toBe(200);
    });

    it("still ask for a client's key", async () => {
      const middleware = [GUARDS.ApiKeyAuth.make(), GUARDS.Ticket.make()];
      const client = await start({ middleware, permissions: [Requires('authenticated')] });
      expect((await client.post('/auth/signin', { json })).status).toBe(401);
      expect((await client.post('/auth/signin', { json, headers: CREDENTIALS.key })).status).toBe(200);
    });

    it("still run those of SimpleJwt's own middleware option", async () => {
      const client = await start({}, [Requires('partner')]);
      expect((await client.post('/auth/signin', { json })).status).toBe(403);
    });
  });
});
