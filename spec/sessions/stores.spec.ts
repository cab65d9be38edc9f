import { once } from 'node:events';
import {
  Authentication,
  Body,
  Cache,
  Context,
  Controller,
  Csrf,
  csrfToken,
  Ctx,
  Get,
  MemorySessionStore,
  Post,
  RedisSessionStore,
  Requires,
  SessionBackend,
  sessionOf,
  type SessionOptions,
  Sessions,
  type SessionStore,
  signIn,
  signOut,
  Socket,
  StaticCache,
  WebSocket,
  type WebSocketConnection,
} from 'flintwork';
import type { TestClient } from 'flintwork/testing';
import { Redis } from 'ioredis';
import { WebSocket as ClientSocket } from 'ws';
import { LEVEL, onBothEngines, type Serve, serveApp, startError } from '../support/serve';
import { askRedis, startRedis } from '../support/servers';
import { eventually } from '../support/waiting';
import { otherSecret, secret } from './support';

const ada = { id: 1, displayName: 'Ada', isAuthenticated: true };
const HOUR = 3600;
/** The requests that are waiting in `/slow`. */
const waiting: (() => void)[] = [];

@Controller()
class Site {
  @Get('/me')
  me(@Ctx() ctx: Context) {
    return { name: ctx.user.displayName, cart: sessionOf(ctx).get('cart') };
  }

  @Post('/in')
  enter(@Ctx() ctx: Context) {
    signIn(ctx, ada);
  }

  @Post('/out')
  leave(@Ctx() ctx: Context) {
    signOut(ctx);
  }

  @Post('/out-with-notice')
  leaveWithNotice(@Ctx() ctx: Context) {
    signOut(ctx);
    sessionOf(ctx).set('cart', 'notice');
  }

  @Post('/cart')
  fill(@Body({ unchecked: true }) value: unknown, @Ctx() ctx: Context) {
    sessionOf(ctx).set('cart', value);
  }

  @Post('/slow')
  async slow(@Ctx() ctx: Context) {
    await new Promise<void>((resolve) => waiting.push(resolve));
    sessionOf(ctx).set('cart', 'late');
  }

  @Get('/token')
  token(@Ctx() ctx: Context) {
    return csrfToken(ctx);
  }

  @Post('/guarded', { middleware: [new Csrf()] })
  guarded() {}

  @Get('/open')
  open() {}

  @Get('/static')
  @Cache(StaticCache)
  fixed() {
    return 'the same for all';
  }

  @WebSocket('/socket', { middleware: [(ctx: Context) => void sessionOf(ctx).set('cart', 'from the handshake')] })
  @Requires('authenticated')
  socket(@Socket() socket: WebSocketConnection) {
    socket.close();
  }
}

function startSite(serve: Serve, options: Partial<SessionOptions>) {
  const backend = new SessionBackend({ find: () => ada });
  const middleware = [new Sessions({ secret, ...options }), new Authentication({ backend, excludePaths: ['/open'] })];
  return serve({ routes: [Site], middleware });
}

const cookieOf = (client: TestClient) => client.cookies.get('session')!;

/** What the site says to someone else who has this cookie. */
async function seenWith({ url }: TestClient, cookie: string) {
  return (await fetch(`${url}/me`, { headers: { cookie: `session=${cookie}` } })).json();
}

async function handshake({ url }: TestClient, cookie: string): Promise<number> {
  const socket = new ClientSocket(`${url.replace('http', 'ws')}/socket`, { headers: { cookie: `session=${cookie}` } });
  const accepted = once(socket, 'upgrade').then(([response]) => response);
  const refused = once(socket, 'unexpected-response').then(([, response]) => response.resume());
  return (await Promise.race([accepted, refused])).statusCode;
}

function skipAhead(seconds: number): void {
  jest.spyOn(Date, 'now').mockReturnValue(Date.now() + seconds * 1000);
}

let redis: Awaited<ReturnType<typeof startRedis>>;

beforeAll(async () => {
  redis = await startRedis();
});
afterEach(() => jest.restoreAllMocks());

describe.each<[string, () => SessionStore]>([
  ['MemorySessionStore', () => new MemorySessionStore()],
  ['RedisSessionStore', () => new RedisSessionStore({ url: redis.url })],
])('%s', (_, makeStore) => {
  onBothEngines('Sessions', (serve) => {
    const start = (options?: Partial<SessionOptions>) => startSite(serve, { store: makeStore(), ...options });

    /** A client of a site with a store, which has the cookie that Ada got before there was one. */
    async function startWithEarlierCookie(options?: Partial<SessionOptions>) {
      const earlier = await startSite(serve, {});
      await earlier.post('/in');
      await earlier.post('/cart', { json: 'earlier' });
      const token = (await earlier.get('/token')).text;
      const client = await start(options);
      client.cookies.set('session', cookieOf(earlier));
      return { client, token, copy: cookieOf(earlier) };
    }

    it.each(['/out', '/out-with-notice'])('ends a copied cookie at %s', async (path) => {
      const client = await start();
      await client.post('/in');
      const copy = cookieOf(client);
      await client.post('/cart', { json: 'full' });
      expect(await seenWith(client, copy)).toEqual({ name: 'Ada', cart: 'full' });
      await client.post(path);
      expect(await seenWith(client, copy)).toEqual({ name: '' });
      expect((await client.get('/me')).json()).toEqual(path === '/out' ? { name: '' } : { name: '', cart: 'notice' });
    });

    it('gives a new id at each sign-in, and ends the earlier one', async () => {
      const client = await start();
      await client.post('/cart', { json: 'planted' });
      const planted = cookieOf(client);
      await client.post('/in');
      const first = cookieOf(client);
      await client.post('/in');
      const seen = await Promise.all([planted, first, cookieOf(client)].map((cookie) => seenWith(client, cookie)));
      expect(seen).toEqual([{ name: '' }, { name: '' }, { name: 'Ada' }]);
    });

    it.each(['stored', 'earlier'])('lets no running request bring back a %s session', async (kind) => {
      const { client } = await startWithEarlierCookie();
      if (kind === 'stored') await client.post('/in');
      const copy = cookieOf(client);
      const slow = client.post('/slow');
      await eventually(() => expect(waiting).toHaveLength(1));
      await client.post('/out');
      waiting.pop()!();
      expect([(await slow).status, (await slow).cookies]).toEqual([204, []]);
      expect(await seenWith(client, copy)).toEqual({ name: '' });
    });

    it('never uses the id of an ended session again', async () => {
      const client = await start();
      await client.post('/in');
      const copy = cookieOf(client);
      await client.post('/out');
      client.cookies.set('session', copy);
      await client.post('/cart', { json: 'new' });
      expect((await client.get('/me')).json()).toEqual({ name: '', cart: 'new' });
      expect(await seenWith(client, copy)).toEqual({ name: '' });
    });

    it('takes over a cookie from before the store, with its user, values and CSRF tokens', async () => {
      const { client, token, copy } = await startWithEarlierCookie();
      const atOnce = await Promise.all([1, 2, 3].map(() => seenWith(client, copy)));
      expect(atOnce).toEqual(Array(3).fill({ name: 'Ada', cart: 'earlier' }));
      await client.post('/cart', { json: 'later' });
      expect((await client.post('/guarded', { form: { _csrf: token } })).status).toBe(204);
      expect(await seenWith(client, copy)).toEqual({ name: 'Ada', cart: 'later' });
      await client.post('/out');
      for (const spelling of [copy, `${copy}=`, `${copy}.`])
        expect(await seenWith(client, spelling)).toEqual({ name: '' });
    });

    it('holds more than a cookie could, up to its own limit', async () => {
      const client = await start();
      const cart = 'é'.repeat(30_000);
      await client.post('/cart', { json: cart });
      expect(cookieOf(client).length).toBeLessThan(200);
      expect((await client.post('/cart', { json: 'é'.repeat(33_000) })).status).toBe(500);
      expect(client.logged(LEVEL.error)).toMatchObject([{ err: { code: 'FW_SESSION_TOO_LARGE' } }]);
      expect((await client.get('/me')).json()).toEqual({ name: '', cart });
    });

    it('does not ask the store for anonymous visitors, who keep their hits from the engine', async () => {
      const store = makeStore();
      const calls = (['get', 'add', 'replace'] as const).map((method) => jest.spyOn(store, method));
      const client = await start({ store });
      await client.get('/static');
      await client.get('/static');
      expect(client.app.resolve(StaticCache).stats().directHits).toBe(1);
      const _csrf = (await client.get('/token')).text;
      expect((await client.post('/guarded', { form: { _csrf } })).status).toBe(204);
      expect(await seenWith(client, 'made.up')).toEqual({ name: '' });
      expect(calls.flatMap(({ mock }) => mock.calls as unknown[])).toEqual([]);
    });

    it('checks and saves the session at a WebSocket handshake', async () => {
      const client = await start();
      await client.post('/in');
      const copy = cookieOf(client);
      expect(await handshake(client, copy)).toBe(101);
      expect(await seenWith(client, copy)).toEqual({ name: 'Ada', cart: 'from the handshake' });
      await client.post('/out');
      expect(await handshake(client, copy)).toBe(403);
    });

    it('keeps a session through a change of secret', async () => {
      const store = makeStore();
      const before = await start({ store });
      await before.post('/in');
      const during = await start({ store, secret: [otherSecret, secret] });
      during.cookies.set('session', cookieOf(before));
      await during.get('/me');
      await before.close();
      expect(await seenWith(await start({ store, secret: otherSecret }), cookieOf(during))).toEqual({ name: 'Ada' });
    });
  });

  it('adds only what is new, and replaces only what is live', async () => {
    const store = makeStore();
    await store.onStart?.();
    expect([await store.replace('id', 'a', 60), await store.get('id')]).toEqual([false, undefined]);
    await store.add('id', 'b', 60);
    await store.add('id', 'c', 60);
    expect([await store.get('id'), await store.replace('id', '', 1)]).toEqual(['b', true]);
    await store.add('id', 'd', 60);
    expect([await store.replace('id', 'e', 60), await store.get('id')]).toEqual([false, '']);
    await eventually(async () => expect(await store.get('id')).toBeUndefined());
    await store.onStop?.();
  });
});

it.each([
  ['in its cookie', () => undefined],
  ['in a store', () => new MemorySessionStore()],
])('a session %s ends at its lifetime however often it changes, and sign-in starts another', async (_, makeStore) => {
  const client = await startSite(serveApp, { store: makeStore(), lifetime: 3 * HOUR });
  skipAhead(0);
  await client.post('/cart', { json: 1 });
  skipAhead(2 * HOUR);
  await client.post('/in');
  skipAhead(2 * HOUR);
  expect((await client.post('/cart', { json: 2 })).cookies[0]).toContain(`Max-Age=${HOUR};`);
  expect(await seenWith(client, cookieOf(client))).toEqual({ name: 'Ada', cart: 2 });
  skipAhead(HOUR + 1);
  expect(await seenWith(client, cookieOf(client))).toEqual({ name: '' });
});

it('a cookie from before there was a lifetime counts it from its last change', async () => {
  const earlier = await startSite(serveApp, {});
  await earlier.post('/in');
  const client = await startSite(serveApp, { lifetime: HOUR });
  expect(await seenWith(client, cookieOf(earlier))).toEqual({ name: 'Ada' });
  skipAhead(HOUR + 1);
  expect(await seenWith(client, cookieOf(earlier))).toEqual({ name: '' });
});

it("a store's cookie is an empty session where there is no store, or one that has lost it", async () => {
  const client = await startSite(serveApp, { store: new MemorySessionStore() });
  await client.post('/in');
  for (const store of [undefined, new MemorySessionStore()])
    expect(await seenWith(await startSite(serveApp, { store }), cookieOf(client))).toEqual({ name: '' });
});

it('MemorySessionStore drops the records that were used longest ago', () => {
  const store = new MemorySessionStore({ maxBytes: 2 ** 20 });
  for (let id = 0; id < 30; id++) {
    store.add(String(id), 'x'.repeat(60_000), 60);
    store.get('0');
  }
  expect(['0', '1', '29'].map((id) => store.get(id) !== undefined)).toEqual([true, false, true]);
});

describe('RedisSessionStore', () => {
  const startOn = (url: string) => startSite(serveApp, { store: new RedisSessionStore({ url, timeoutMs: 300 }) });

  it('shares sessions between apps, as versioned records that expire', async () => {
    const own = new Redis(redis.url, { lazyConnect: true });
    const keyPrefix = 'shop:';
    const one = await startSite(serveApp, { store: new RedisSessionStore({ client: own, keyPrefix }), lifetime: HOUR });
    const other = await startSite(serveApp, { store: new RedisSessionStore({ url: redis.url, keyPrefix }) });
    await one.post('/in');
    await one.close();
    expect(await seenWith(other, cookieOf(one))).toEqual({ name: 'Ada' });

    const [key] = await own.keys('shop:session:*');
    expect(await own.get(key!)).toBe('{"v":1,"content":{"user":{"id":1}}}');
    expect(await own.ttl(key!)).toBeCloseTo(HOUR, -2);
    for (const record of ['{"v":2,"content":{"user":{"id":1}}}', 'null', '{']) {
      await own.set(key!, record);
      expect(await seenWith(other, cookieOf(one))).toEqual({ name: '' });
    }
    own.disconnect();
  });

  it.each(['freeze', 'kill'] as const)('lets nobody in after a %s, and recovers', async (failure) => {
    const server = await startRedis();
    const earlier = await startSite(serveApp, {});
    await earlier.post('/in');
    const client = await startOn(server.url);
    await client.post('/in');
    const cookie = cookieOf(client);
    await server[failure]();

    const answers = await Promise.all([client.get('/me'), client.post('/out'), client.get('/open')]);
    expect(answers.map(({ status }) => status)).toEqual([503, 503, 204]);
    expect([cookieOf(client), await handshake(client, cookie)]).toEqual([cookie, 503]);
    expect(await seenWith(client, cookieOf(earlier))).toEqual({ detail: expect.stringContaining('unavailable') });
    client.cookies.clear();
    const signingIn = await client.post('/in');
    expect([signingIn.status, signingIn.cookies, (await client.get('/me')).status]).toEqual([503, [], 200]);
    expect(client.logged(LEVEL.error).map(({ msg }) => msg)).toContain('The session store failed');

    await (failure === 'freeze' ? server.thaw() : server.start());
    const name = failure === 'freeze' ? 'Ada' : '';
    await eventually(async () => expect(await seenWith(client, cookie)).toEqual({ name }));
  });

  it('starts without Redis, and works once it is there', async () => {
    const server = await startRedis();
    await server.kill();
    const client = await startOn(server.url);
    expect((await client.post('/in')).status).toBe(503);
    await server.start();
    await eventually(async () => expect((await client.post('/in')).status).toBe(204));
  });

  it('refuses a request or handshake whose change Redis refuses, and logs no values', async () => {
    const server = await startRedis();
    const client = await startOn(server.url);
    await client.post('/in');
    await askRedis(server.port, 'CONFIG', 'SET', 'maxmemory', 1);
    expect((await client.post('/cart', { json: 'a private value' })).status).toBe(503);
    expect(await handshake(client, cookieOf(client))).toBe(503);
    expect(JSON.stringify(client.logs)).toContain('OOM');
    expect(JSON.stringify(client.logs)).not.toContain('a private value');
  });
});

it.each([
  [() => ({ lifetime: 0.5 }), 'lifetime is 0.5'],
  [() => ({ store: MemorySessionStore }), 'store must'],
  [() => ({ store: null }), 'store must'],
  [() => ({ store: new MemorySessionStore({ maxBytes: 10 }) }), 'maxBytes is 10'],
  [() => ({ store: new RedisSessionStore({}) }), 'exactly one of url and client'],
  [() => ({ store: new RedisSessionStore({ client: {} as never }) }), 'exactly one of url and client'],
  [() => ({ store: new RedisSessionStore({ url: 'localhost' }) }), 'not of the form'],
  [() => ({ store: new RedisSessionStore({ url: redis.url, timeoutMs: 0 }) }), 'timeoutMs is 0'],
])('Sessions refuses a bad store or lifetime, case %#', async (options, message) => {
  const error = await startError(() => ({ middleware: [new Sessions({ secret, ...options() } as never)] }));
  expect([error.code, error.message]).toEqual(['FW_BAD_OPTION', expect.stringContaining(message)]);
});
