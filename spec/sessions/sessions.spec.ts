import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect } from 'node:tls';
import {
  Body,
  Cache,
  Context,
  Controller,
  Ctx,
  Delete,
  Get,
  Include,
  NotFound,
  Param,
  Post,
  Put,
  type SessionOptions,
  sessionOf,
  Sessions,
  StaticCache,
  TextResponse,
} from 'flintwork';
import { get, RawClient } from '../support/raw-client';
import { LEVEL, onBothEngines, serveApp, startError } from '../support/serve';
import { eventually } from '../support/waiting';
import { folderWith } from '../support/folders';
import { sealed } from './secure-session';
import { otherSecret, secret } from './support';

@Controller()
class Values {
  @Get('/values/:key')
  read(@Param('key') key: string, @Ctx() ctx: Context) {
    return { value: sessionOf(ctx).get(key) };
  }

  @Put('/values/:key')
  write(@Param('key') key: string, @Body({ unchecked: true }) value: unknown, @Ctx() ctx: Context) {
    sessionOf(ctx).set(key, value);
  }

  @Post('/values/:key')
  take(@Param('key') key: string, @Ctx() ctx: Context) {
    return { value: sessionOf(ctx).take(key) };
  }

  @Delete('/values/:key')
  remove(@Param('key') key: string, @Ctx() ctx: Context) {
    if (key === 'all') sessionOf(ctx).clear();
    else sessionOf(ctx).delete(key);
  }

  @Get('/copies')
  copies(@Ctx() ctx: Context) {
    const list = [1];
    sessionOf(ctx).set('list', list);
    list.push(2);
    (sessionOf(ctx).get('list') as number[]).push(3);
    return sessionOf(ctx).get('list');
  }

  @Get('/deep-copies')
  deepCopies(@Ctx() ctx: Context) {
    const given = sessionOf(ctx).get('a') as { lines: { tags: string[] }[] };
    given.lines[0].tags.push('changed');
    return sessionOf(ctx).get('a');
  }

  @Get('/fails')
  fails(@Ctx() ctx: Context) {
    sessionOf(ctx).set('a', 'kept');
    throw new NotFound();
  }

  @Get('/public', { responseHeaders: { 'cache-control': 'public, max-age=60, s-maxage=600', vary: 'Accept' } })
  marked(@Ctx() ctx: Context) {
    sessionOf(ctx).set('a', 1);
  }

  @Get('/late')
  late(@Ctx() ctx: Context) {
    return new TextResponse('sent', { background: () => sessionOf(ctx).set('a', 1) });
  }

  @Get('/cached')
  @Cache()
  cached(@Ctx() ctx: Context) {
    return { value: sessionOf(ctx).get('a') };
  }

  @Get('/static')
  @Cache(StaticCache)
  fixed() {
    return 'the same for all';
  }
}

afterEach(() => jest.restoreAllMocks());

onBothEngines('Sessions', (serve) => {
  const start = (options?: Partial<SessionOptions>, trustProxy?: boolean) =>
    serve({ routes: [Values], middleware: [new Sessions({ secret, ...options })], trustProxy });

  async function cookieWith(value: unknown, options?: Partial<SessionOptions>): Promise<string> {
    const client = await start(options);
    await client.put('/values/a', { json: value });
    return [...client.cookies.values()][0]!;
  }

  async function readWith(cookie: string, options?: Partial<SessionOptions>) {
    const client = await start(options);
    client.cookies.set('session', cookie);
    return client.get('/values/a');
  }

  it('gives a copy at every depth, in which __proto__ stays a key', async () => {
    const json = '{"lines":[{"tags":["a"],"note":null}],"__proto__":{"isAdmin":true}}';
    const client = await start();
    const content = { data: { a: JSON.parse(json) as unknown } };
    client.cookies.set('session', sealed({ v: 1, content }));
    expect((await client.get('/deep-copies')).text).toBe(json);
  });

  it('keeps values in an encrypted cookie, which it sends only when they change', async () => {
    const client = await start();
    expect((await client.get('/values/a')).cookies).toEqual([]);
    const { cookies } = await client.put('/values/a', { json: { word: 'plain text' } });
    expect(cookies).toEqual([
      expect.stringMatching(/^session=[\w-]+\.[\w-]+; Max-Age=1209600; Path=\/; HttpOnly; SameSite=Lax$/),
    ]);
    expect(Buffer.from(client.cookies.get('session')!, 'base64url').toString()).not.toContain('plain');
    const read = await client.get('/values/a');
    expect([read.json(), read.cookies, read.headers.vary]).toEqual([{ value: { word: 'plain text' } }, [], 'Cookie']);
  });

  it('takes, deletes and clears values, and removes the cookie with the last', async () => {
    const client = await start();
    for (const key of ['a', 'b', 'c']) await client.put(`/values/${key}`, { json: key });
    expect([(await client.post('/values/a')).json(), (await client.post('/values/a')).json()]).toEqual([
      { value: 'a' },
      {},
    ]);
    await client.delete('/values/b');
    expect([(await client.get('/values/b')).json(), (await client.get('/values/c')).json()]).toEqual([
      {},
      { value: 'c' },
    ]);
    await client.delete('/values/all');
    expect(client.cookies.size).toBe(0);
  });

  it.each(['__proto__', 'constructor', 'changed', '__ts', 'user'])('treats the key %s like any other', async (key) => {
    const client = await start();
    expect((await client.get(`/values/${key}`)).json()).toEqual({});
    await client.put(`/values/${key}`, { json: { id: 1 } });
    expect((await client.get(`/values/${key}`)).json()).toEqual({ value: { id: 1 } });
  });

  it('keeps and gives copies', async () => {
    expect((await (await start()).get('/copies')).json()).toEqual([1]);
  });

  it("saves with an error's response too", async () => {
    const client = await start();
    expect((await client.get('/fails')).status).toBe(404);
    expect((await client.get('/values/a')).json()).toEqual({ value: 'kept' });
  });

  it('marks the cookie Secure behind a proxy, believing only a trusted one', async () => {
    const isSecure = async (proto: string, trustProxy: boolean, secure?: boolean) => {
      const client = await start({ secure }, trustProxy);
      const { cookies } = await client.put('/values/a', { json: 1, headers: { 'x-forwarded-proto': proto } });
      return cookies[0]!.includes('; Secure');
    };
    expect([await isSecure('https', true), await isSecure('http', false, true)]).toEqual([true, true]);
    expect([await isSecure('https', false), await isSecure('https', true, false)]).toEqual([false, false]);
  });

  it('takes the options of the cookie', async () => {
    const client = await start({
      name: 'shop',
      path: '/values',
      maxAge: 60,
      sameSite: 'strict',
      secret: randomBytes(32),
    });
    expect((await client.put('/values/a', { json: 1 })).cookies[0]).toMatch(
      /^shop=.*; Max-Age=60; Path=\/values; HttpOnly; SameSite=Strict$/,
    );
  });

  it("takes a cookie that is altered, malformed or another's for an empty session", async () => {
    const good = await cookieWith(1);
    expect((await readWith(good)).json()).toEqual({ value: 1 });
    const bad = [
      (good[0] === 'A' ? 'B' : 'A') + good.slice(1),
      good.slice(0, -4),
      ...['x', '.', 'ü;%', 'a.b.c'],
      await cookieWith(1, { secret: otherSecret }),
      await cookieWith(1, { name: 'other' }),
    ];
    for (const cookie of bad) expect((await readWith(cookie)).json()).toEqual({});
  });

  it('reads only the version of the format that it knows', async () => {
    const content = { data: { a: 1 } };
    expect((await readWith(sealed({ v: 1, content }))).json()).toEqual({ value: 1 });
    expect((await readWith(sealed({ v: 2, content }))).json()).toEqual({});
  });

  it('ends a session after maxAge, even if the browser keeps the cookie', async () => {
    const cookie = await cookieWith(1);
    jest.spyOn(Date, 'now').mockReturnValue(Date.now() + 2 * 3600 * 1000);
    expect((await readWith(cookie, { maxAge: 3 * 3600 })).json()).toEqual({ value: 1 });
    expect((await readWith(cookie, { maxAge: 3600 })).json()).toEqual({});
  });

  it('reads with an old secret, and writes the cookie again with the new one', async () => {
    const rotated = await readWith(await cookieWith(1), { secret: [otherSecret, secret] });
    expect(rotated.json()).toEqual({ value: 1 });
    const renewed = /^session=([^;]+)/.exec(rotated.cookies[0]!)![1]!;
    expect((await readWith(renewed, { secret: otherSecret })).json()).toEqual({ value: 1 });
  });

  it('refuses a value that would not fit, and keeps the session as it was', async () => {
    const client = await start();
    expect((await client.put('/values/a', { json: 'x'.repeat(2900) })).status).toBe(204);
    const refused = await client.put('/values/b', { json: 'x'.repeat(200) });
    expect([refused.status, refused.cookies]).toEqual([500, []]);
    expect(client.logged(LEVEL.error)).toMatchObject([{ err: { code: 'FW_SESSION_TOO_LARGE' } }]);
  });

  it('reports a change that comes too late to be saved', async () => {
    const client = await start();
    await client.get('/late');
    await eventually(() => expect(client.logged(LEVEL.error)[0]?.err?.message).toContain('after its cookie'));
  });

  it('keeps a response that sets the cookie from shared caches', async () => {
    const { headers } = await (await start()).get('/public');
    expect([headers['cache-control'], headers.vary]).toEqual(['private, max-age=60', 'Accept, Cookie']);
  });

  it('keeps an answer that read the session out of the cache, even if middleware read it first', async () => {
    const middleware = [new Sessions({ secret }), (ctx: Context) => void sessionOf(ctx).get('a')];
    const client = await serve({ routes: [Values], middleware });
    await client.put('/values/a', { json: 'mine' });
    expect((await client.get('/cached')).json()).toEqual({ value: 'mine' });
    client.cookies.clear();
    expect((await client.get('/cached')).json()).toEqual({});
  });

  it('leaves static routes to the engine', async () => {
    const client = await start();
    await client.get('/static');
    const hit = await client.get('/static');
    expect([hit.headers['x-cache'], hit.headers.vary]).toEqual(['HIT', undefined]);
    expect(client.app.resolve(StaticCache).stats().directHits).toBe(1);
  });

  it('holds for its level only, and says what is missing elsewhere', async () => {
    const inside = Include('/in', { routes: [Values], middleware: [new Sessions({ secret })] });
    const client = await serve({ routes: [Values, inside] });
    expect([(await client.get('/in/values/a')).status, (await client.get('/values/a')).status]).toEqual([200, 500]);
    expect(client.logged(LEVEL.error)).toMatchObject([{ err: { code: 'FW_NO_SESSION' } }]);
  });
});

// The native engine does not speak TLS.
it('Sessions marks the cookie Secure over TLS', async () => {
  const cwd = folderWith({});
  const command = 'req -x509 -newkey ed25519 -nodes -days 1 -keyout key -out cert -subj /CN=test';
  execFileSync('openssl', [...command.split(' '), '-addext', 'subjectAltName=IP:127.0.0.1'], { cwd, stdio: 'pipe' });
  const https = { key: readFileSync(join(cwd, 'key')), cert: readFileSync(join(cwd, 'cert')) };
  const { port } = await serveApp({ routes: [Values], middleware: [new Sessions({ secret })], https });
  const raw = new RawClient(connect({ port, host: '127.0.0.1', ca: https.cert }));
  const { headers } = await raw.request(get('/copies')).finally(() => raw.destroy());
  expect(headers['set-cookie']).toContain('; Secure');
});

it.each([
  [{ secret: undefined }, 'missing or weak'],
  [{ secret: 'short but varied' }, 'missing or weak'],
  [{ secret: 'x'.repeat(64) }, 'missing or weak'],
  [{ secret: Buffer.alloc(32) }, 'missing or weak'],
  [{ secret: [] }, 'missing or weak'],
  [{ secret: [secret, 'old'] }, 'missing or weak'],
  [{ secret, httpOnly: false }, "no option 'httpOnly'"],
  [{ secret, maxAge: 0 }, 'maxAge is 0'],
  [{ secret, name: 'a b' }, 'name is invalid'],
  [{ secret, sameSite: 'loose' }, 'sameSite is invalid'],
  [{ secret, secure: 'false' }, 'secure must'],
  [{ secret, sameSite: 'none', secure: false }, 'unless it is secure'],
  [{ secret, name: '__Host-id', path: '/a' }, '__Host- cookie'],
])('Sessions refuses bad options, case %#', async (options, message) => {
  const error = await startError(() => ({ middleware: [new Sessions(options as never)] }));
  expect([error.code, error.message]).toEqual(['FW_BAD_OPTION', expect.stringContaining(message)]);
});
