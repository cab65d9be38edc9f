import {
  Authentication,
  Context,
  Controller,
  Csrf,
  csrfToken,
  Ctx,
  Get,
  Param,
  Post,
  Requires,
  SessionBackend,
  sessionOf,
  Sessions,
  signIn,
  signOut,
} from 'flintwork';
import { LEVEL, onBothEngines, startError } from '../support/serve';
import { secret } from './support';

const makeUser = (id: number, displayName: string) => ({
  id,
  displayName,
  isAuthenticated: true,
  isActive: true,
  securityStamp: 'first',
});
const people = new Map<number, ReturnType<typeof makeUser>>();
const find = (id: number) => people.get(id);

beforeEach(() => void people.set(1, makeUser(1, 'Ada')).set(2, makeUser(2, 'Bo')));

@Controller()
class Account {
  @Get('/me')
  me(@Ctx() ctx: Context) {
    return { name: ctx.user.displayName, cart: sessionOf(ctx).get('cart') };
  }

  @Get('/admin')
  @Requires('admin')
  admin() {}

  @Post('/in/:id')
  enter(@Param('id') id: number, @Ctx() ctx: Context) {
    signIn(ctx, people.get(id)!);
    return ctx.user.displayName;
  }

  @Post('/out')
  leave(@Ctx() ctx: Context) {
    signOut(ctx);
    return ctx.user.isAuthenticated;
  }

  @Post('/cart')
  fill(@Ctx() ctx: Context) {
    sessionOf(ctx).set('cart', 'full');
    return csrfToken(ctx);
  }

  @Post('/clear', { middleware: [new Csrf()] })
  clear(@Ctx() ctx: Context) {
    sessionOf(ctx).clear();
  }
}

onBothEngines('SessionBackend', (serve) => {
  const start = (backend = new SessionBackend({ find })) =>
    serve({ routes: [Account], middleware: [new Sessions({ secret }), new Authentication({ backend })] });

  it('knows the caller from signIn until signOut', async () => {
    const client = await start();
    expect((await client.get('/me')).json()).toEqual({ name: '' });
    expect((await client.post('/in/1')).text).toBe('Ada');
    await client.post('/cart');
    expect((await client.get('/me')).json()).toEqual({ name: 'Ada', cart: 'full' });
    expect([(await client.post('/out')).json(), client.cookies.size]).toEqual([false, 0]);
    expect((await client.get('/me')).json()).toEqual({ name: '' });
  });

  it('starts afresh at sign-in, with no earlier value or CSRF token', async () => {
    const client = await start();
    const earlier = (await client.post('/cart')).text;
    await client.post('/in/1');
    expect((await client.get('/me')).json()).toEqual({ name: 'Ada' });
    const later = (await client.post('/cart')).text;
    expect((await client.post('/clear', { form: { _csrf: earlier } })).status).toBe(403);
    expect((await client.post('/clear', { form: { _csrf: later } })).status).toBe(204);
    expect((await client.get('/me')).json()).toEqual({ name: 'Ada' });
  });

  it.each([
    ['has a new security stamp', () => (people.get(1)!.securityStamp = 'second')],
    ['is inactive', () => (people.get(1)!.isActive = false)],
    ['is gone', () => people.delete(1)],
  ])('ends the session of a user who %s', async (_, change) => {
    const client = await start();
    await client.post('/in/1');
    await client.post('/cart');
    change();
    expect([(await client.get('/me')).json(), client.cookies.size]).toEqual([{ name: '' }, 0]);
  });

  it('takes users, and gives their scopes to @Requires', async () => {
    const users = { findById: async (id: number) => find(id) };
    const client = await start(new SessionBackend({ users, scopes: async ({ id }) => (id === 1 ? ['admin'] : []) }));
    await client.post('/in/1');
    expect((await client.get('/admin')).status).toBe(204);
    await client.post('/in/2');
    expect((await client.get('/admin')).status).toBe(403);
  });

  it('keeps the session when the look-up fails', async () => {
    const failing = jest.fn(find).mockImplementationOnce(() => {
      throw new Error('The database is away.');
    });
    const client = await start(new SessionBackend({ find: failing }));
    await client.post('/in/1');
    expect((await client.get('/me')).status).toBe(500);
    expect((await client.get('/me')).json()).toEqual({ name: 'Ada' });
  });

  it('refuses to sign in nobody', async () => {
    const client = await start();
    expect([(await client.post('/in/3')).status, client.cookies.size]).toEqual([500, 0]);
  });

  it('says that Sessions must come first', async () => {
    const middleware = [new Authentication({ backend: new SessionBackend({ find }) }), new Sessions({ secret })];
    const client = await serve({ routes: [Account], middleware });
    expect((await client.get('/me')).status).toBe(500);
    expect(client.logged(LEVEL.error)[0]!.err!.message).toMatch(/SessionBackend needs a session.*before it/s);
  });
});

it.each([{}, { users: {} }, { users: { findById: find }, find }, { find, scopes: ['a'] }, { find, scope: find }])(
  'SessionBackend refuses bad options, case %#',
  async (options) => {
    const error = await startError(() => ({
      middleware: [new Authentication({ backend: new SessionBackend(options as never) })],
    }));
    expect(error.code).toBe('FW_BAD_OPTION');
  },
);

onBothEngines('SessionBackend with a find of its own', (serve) => {
  const middleware = () => [
    new Sessions({ secret, name: 'visit' }),
    new Authentication({ backend: new SessionBackend({ find }) }),
  ];

  it("takes a database's 0 for inactive", async () => {
    const client = await serve({ routes: [Account], middleware: middleware() });
    await client.post('/in/1');
    const name = async (headers = {}) => JSON.parse((await client.get('/me', { headers })).text).name;
    expect([await name(), await name({ cookie: 'visit=forged' })]).toEqual(['Ada', '']);
    people.get(1).isActive = 0 as never;
    expect(await name()).toBe('');
  });

  it('names the session cookie in the OpenAPI document', async () => {
    const client = await serve({ routes: [Account], middleware: middleware(), openapi: { title: 'T', version: '1' } });
    const { components, paths } = JSON.parse((await client.get('/openapi.json')).text);
    expect(components.securitySchemes).toEqual({ cookieAuth: { type: 'apiKey', in: 'cookie', name: 'visit' } });
    expect(paths['/admin'].get.security).toEqual([{ cookieAuth: ['admin'] }]);
  });
});
