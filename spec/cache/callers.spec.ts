import {
  ApiKeyAuth,
  Cache,
  type CachePolicy,
  type Context,
  Controller,
  csrfToken,
  Ctx,
  Get,
  JsonResponse,
  MemoryCache,
  type RequestUser,
  sessionOf,
  Sessions,
} from 'flintwork';
import { secret } from '../sessions/support';
import { onEachWay } from '../support/ways';

class Hidden {
  readonly isAuthenticated = true;
  readonly displayName = 'Same Name';
  #name: string;
  constructor(name: string) {
    this.#name = name;
  }
  get name() {
    return this.#name;
  }
}
class Heir extends Hidden {}
class Discreet {
  readonly isAuthenticated = true;
  readonly displayName = 'Same Name';
  constructor(readonly name: string) {}
  toJSON() {
    return {};
  }
}

const key = (ctx: Context) => ctx.request.headers['x-api-key'] as string;

onEachWay('A cached route', (serve) => {
  /** What two callers get in turn, twice. */
  async function answers(middleware, handler: (ctx: Context) => unknown, policy?: CachePolicy, callers = ['a', 'b']) {
    @Controller()
    class Routes {
      @Get() @Cache(new MemoryCache(policy)) get(@Ctx() ctx: Context) {
        return handler(ctx);
      }
    }
    const client = await serve({ routes: [Routes], middleware });
    const all = [];
    for (const caller of [...callers, ...callers]) {
      const { text, headers } = await client.get('/', { headers: { 'x-api-key': caller } });
      all.push(`${text} ${headers['x-cache']}`);
    }
    return all;
  }
  const apart = ['a MISS', 'b MISS', 'a HIT', 'b HIT'];
  const never = ['a MISS', 'b MISS', 'a MISS', 'b MISS'];

  it.each([Hidden, Heir, Discreet])('tells callers apart by their API key, where it gives a %p', async (Account) => {
    const guard = new ApiKeyAuth({ keys: (name) => new Account(name) });
    expect(await answers([guard], (ctx) => ctx.auth.name)).toEqual(apart);
  });

  it.each([
    [Hidden, never],
    [Heir, never],
    [Discreet, apart],
  ])('does not confuse callers whose user or auth is a %p', async (Account, expected) => {
    const asUser = (ctx: Context) => void (ctx.user = new Account(key(ctx)));
    const asAuth = (ctx: Context) => void (ctx.auth = { account: new Account(key(ctx)) });
    expect(await answers([asUser], (ctx) => (ctx.user as RequestUser & Hidden).name)).toEqual(expected);
    expect(await answers([asAuth], (ctx) => (ctx.auth.account as Hidden).name)).toEqual(expected);
  });

  it('keeps apart the keys of a key function that differ only in spelling', async () => {
    const policy = { key: (ctx: Context) => `GET:/${key(ctx)}` };
    expect(await answers([], key, policy, ['a', '%61'])).toEqual(['a MISS', '%61 MISS', 'a HIT', '%61 HIT']);
  });

  it.each<[string, (ctx: Context) => unknown]>([
    ['made a CSRF token', csrfToken],
    ['changed the session', (ctx) => sessionOf(ctx).set('seen', true)],
  ])('does not store, even if shared, an answer that %s', async (_, act) => {
    const handler = (ctx: Context) => (act(ctx), new JsonResponse(1, { headers: { 'cache-control': 'max-age=60' } }));
    expect(await answers([new Sessions({ secret })], handler, { shared: true })).toEqual(Array(4).fill('1 MISS'));
  });
});
