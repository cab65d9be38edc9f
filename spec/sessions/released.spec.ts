import { createHash } from 'node:crypto';
import {
  Authentication,
  Context,
  Controller,
  Csrf,
  csrfToken,
  Ctx,
  Get,
  MemorySessionStore,
  Post,
  SessionBackend,
  sessionOf,
  type SessionOptions,
  Sessions,
  signIn,
  signOut,
} from 'flintwork';
import { serveApp } from '../support/serve';
import { unsealed } from './secure-session';
import { secret } from './support';

/** What commit 433b4e3 answered for the route /in below. Never make these again with later code. */
const RELEASED = {
  madeAt: 1797718907504,
  token: 'ebmTZFpD-clOUL9GKz-zonw00hs7jw87-ARythFMxV8mRQPLSHss',
  cookie:
    '9EsyFxah2_wRd3ojRDRegEbPQ_91Y6FS0kei9nDcHi-PNkH41NnqlDdCZ1ZIEfb1z7SdS_fq-pTq2wyGkRI7yoyArYoG6JazGrf2jZnxZUw8mhFyqoCuuKbBAEkoGX7V0jr07E2sEzgMoU_YL8HJzfTj370RovqCdVE6aVeCrXLAOb1Rh-R0Q47zPxaTFbiAipfsG6fUPq8.TcimwjHtqaGycxDihU7eFDR_kLVJr4VM',
};

const zoe = { id: 7, securityStamp: 'first', isAuthenticated: true, displayName: 'Zoë' };
const cart = ['café', '😀'];

@Controller()
class Site {
  @Get('/in')
  enter(@Ctx() ctx: Context) {
    signIn(ctx, zoe);
    sessionOf(ctx).set('cart', cart);
    return csrfToken(ctx);
  }

  @Post('/me', { status: 200 })
  me(@Ctx() ctx: Context) {
    return { name: ctx.user.displayName, cart: sessionOf(ctx).get('cart') };
  }

  @Post('/out')
  leave(@Ctx() ctx: Context) {
    signOut(ctx);
  }
}

function start(options?: Partial<SessionOptions>) {
  const backend = new SessionBackend({ find: (id) => (id === zoe.id ? zoe : undefined) });
  return serveApp({
    routes: [Site],
    middleware: [new Sessions({ secret, ...options }), new Authentication({ backend }), new Csrf()],
  });
}

beforeEach(() => void jest.spyOn(Date, 'now').mockReturnValue(RELEASED.madeAt + 60_000));
afterEach(() => jest.restoreAllMocks());

describe('a cookie and a CSRF token of the first release', () => {
  const headers = { cookie: 'session=' + RELEASED.cookie, 'x-csrf-token': RELEASED.token };

  it('are valid', async () => {
    const client = await start();
    expect((await client.post('/me', { headers })).json()).toEqual({ name: 'Zoë', cart });
  });

  it('are valid with a store and a lifetime, until sign-out', async () => {
    const client = await start({ store: new MemorySessionStore(), lifetime: 3600 });
    expect((await client.post('/me', { headers })).json()).toEqual({ name: 'Zoë', cart });
    await client.post('/out', { headers });
    expect((await client.post('/me', { headers })).status).toBe(403);
  });
});

it.each([undefined, 3600])('the first release can open our cookie, with a lifetime of %s', async (lifetime) => {
  const client = await start({ lifetime });
  const token = (await client.get('/in')).text;
  const content = { user: { id: 7, stamp: 'first' }, data: { cart }, csrf: expect.any(String) };
  const opened = unsealed(client.cookies.get('session')!) as { content: { csrf: string } };
  expect(opened).toMatchObject({ v: 1, content });

  // The release's rule for a token: a salt, and the hash of that salt with the session's secret.
  const [salt] = token.split('-');
  const hash = createHash('sha256')
    .update(salt + '-' + opened.content.csrf)
    .digest('base64url');
  expect(token).toBe(salt + '-' + hash);
});
