import { parseSetCookie } from 'cookie';
import fc from 'fast-check';
import { HtmlResponse, HttpResponse, Include, JsonResponse, NotFound, notFound, YamlResponse } from 'flintwork';
import { get, RawClient } from '../support/raw-client';
import { LEVEL, startError } from '../support/serve';
import { onEachWay } from '../support/ways';
import { deferred, eventually } from '../support/waiting';
import { answering, awkwardText, echoing, inTurn, QUICK, serveOne } from '../support/answering';

const FORGERY = 'a\r\nX-Forged: 1';

onEachWay('headers', (serve) => {
  it('are set, read and removed in any letter case', async () => {
    const response = new HttpResponse('', { headers: { 'X-A': 1, 'X-B': 2, Link: ['<a>', '<b>'] } });
    response.setHeader('x-a', 3).removeHeader('x-B');
    expect(response.getHeader('X-a')).toBe('3');
    const { headers } = await (await echoing(serve))(response);
    expect([headers['x-a'], headers['x-b'], headers.link]).toEqual(['3', undefined, '<a>, <b>']);
  });

  it('always state the true length of a whole body', async () => {
    const response = await (await echoing(serve))(new HttpResponse('héllo', { headers: { 'content-length': 2 } }));
    expect([response.text, response.headers['content-length']]).toEqual(['héllo', '6']);
  });

  it.each<[string, Parameters<typeof answering>[0]]>([
    ['an option', () => new HttpResponse('', { headers: { 'x-a': FORGERY } })],
    ['a list', () => new HttpResponse('').setHeader('x-a', ['b', FORGERY])],
    ['a name', () => new HttpResponse('').setHeader(FORGERY, 'b')],
    ['a media type', () => new HttpResponse('', { mediaType: FORGERY })],
    ['ctx', (ctx) => ctx.setHeader('x-a', FORGERY)],
    ["a cookie's name", () => new HttpResponse('').setCookie(FORGERY, 'b')],
    ["a cookie's path", () => new HttpResponse('').setCookie('a', 'b', { path: '/; Domain=evil.test' })],
    ["a cookie's domain", () => new HttpResponse('').setCookie('a', 'b', { domain: FORGERY })],
  ])('cannot be forged through %s', async (_, handler) => {
    const client = await serveOne(serve, handler);
    const response = await client.get('/');
    expect([response.status, response.headers['x-forged'], response.cookies]).toEqual([500, undefined, []]);
    expect(client.errors()).toHaveLength(1);
  });

  it('that were written into the map unchecked end the connection instead of being sent', async () => {
    const after = (_, response: HttpResponse) => void (response.headers['x-a'] = FORGERY);
    const client = await serveOne(serve, () => 'a', { middleware: [{ after }] });
    const raw = await RawClient.connect(client.port);
    expect(await raw.send(get('/')).rest()).toBe('');
    expect(client.errors()).toEqual([expect.stringContaining('Invalid character in header')]);
    raw.destroy();
  });

  it('lose their length and type when middleware makes the status 204', async () => {
    const after = (_, response: HttpResponse) => void (response.status = 204);
    const client = await serveOne(serve, () => new Blob(['ab']), { middleware: [{ after }] });
    const { status, headers } = await client.get('/');
    expect([status, headers['content-length'], headers['content-type']]).toEqual([204, undefined, undefined]);
  });

  it("let ctx choose a returned value's media type, but not an error's", async () => {
    const client = await serveOne(serve, (ctx) => {
      ctx.setHeader('content-type', 'text/calendar');
      if (ctx.request.method === 'POST') throw new NotFound();
      return 'BEGIN';
    });
    expect((await client.get('/')).headers['content-type']).toBe('text/calendar');
    expect((await client.post('/')).headers['content-type']).toMatch('application/json');
  });
});

onEachWay('cookies', (serve) => {
  it('have safe defaults, and take every attribute', async () => {
    const response = new HttpResponse('')
      .setCookie('a', '1')
      .setCookie('b', '2', { path: '/b', domain: 'b.test', maxAge: 60, httpOnly: true, sameSite: 'strict' })
      .setCookie('c', '3', { sameSite: 'none', partitioned: true })
      .setCookie('__Host-d', '4')
      .deleteCookie('e', { path: '/e' });
    expect((await (await echoing(serve))(response)).cookies).toEqual([
      'a=1; Path=/; SameSite=Lax',
      'b=2; Max-Age=60; Domain=b.test; Path=/b; HttpOnly; SameSite=Strict',
      'c=3; Path=/; Secure; Partitioned; SameSite=None',
      '__Host-d=4; Path=/; Secure; SameSite=Lax',
      'e=; Max-Age=0; Path=/e; Expires=Thu, 01 Jan 1970 00:00:00 GMT; SameSite=Lax',
    ]);
  });

  it('carry any text as one value', async () => {
    const answer = await echoing(serve);
    const property = fc.asyncProperty(awkwardText, async (value) => {
      const { cookies } = await answer(new HttpResponse('').setCookie('a', value));
      expect(cookies.map((line) => parseSetCookie(line))).toEqual([{ name: 'a', value, path: '/', sameSite: 'lax' }]);
    });
    await fc.assert(property, QUICK);
  });

  it('of one request do not stay on a response that serves many', async () => {
    const shared = new HttpResponse('').setCookie('all', '1');
    const client = await serveOne(serve, (ctx) => (ctx.setCookie(ctx.request.method, '1'), shared));
    await client.post('/');
    expect((await client.get('/')).cookies.map((line) => line.split('=')[0])).toEqual(['GET', 'all']);
  });
});

it('a misspelt cookie option is refused', () => {
  expect(() => new HttpResponse('').setCookie('a', '1', { httponly: true } as never)).toThrow("no option 'httponly'");
});

onEachWay('the levels', (serve) => {
  const pairs = (cookies: readonly string[]) => cookies.map((line) => line.split(';')[0]).sort();

  it('add headers and cookies, of which the innermost wins', async () => {
    const level = (name: string, ...keys: string[]) => ({
      responseHeaders: { vary: name, ...Object.fromEntries(keys.map((key) => [`x-${key}`, name])) },
      responseCookies: keys.map((key) => ({ name: key, value: name })),
    });
    const handler = (ctx) => {
      ctx.setHeader('x-d', 'ctx');
      ctx.setCookie('d', 'ctx');
      return new HttpResponse('', { headers: { 'x-e': 'own' } }).setCookie('e', 'own');
    };
    const routes = [answering(handler, level('route', 'c', 'd', 'e'))];
    const client = await serve({
      routes: [Include('/in', { routes, ...level('include', 'b', 'c') })],
      ...level('app', 'a', 'b'),
    });
    const { headers, cookies } = await client.get('/in');
    expect(headers).toMatchObject({ 'x-a': 'app', 'x-b': 'include', 'x-c': 'route', 'x-d': 'ctx', 'x-e': 'own' });
    expect(headers.vary).toBe('app, include, route');
    expect(pairs(cookies)).toEqual(['a=app', 'b=include', 'c=route', 'd=ctx', 'e=own']);
  });

  it.each([
    ['thrown', () => Promise.reject(new NotFound())],
    ['returned', () => notFound()],
  ])('give a %s error their general headers only', async (_, handler) => {
    const responseHeaders = { 'x-frame-options': 'DENY', 'cache-control': 'max-age=60' };
    const client = await serveOne(serve, handler, { responseHeaders, responseCookies: [{ name: 'a', value: '1' }] });
    const { headers, cookies } = await client.get('/');
    expect([headers['x-frame-options'], headers['cache-control'], cookies]).toEqual(['DENY', undefined, []]);
  });

  it("choose a returned value's media type, but not a response's", async () => {
    const answer = await echoing(serve, { responseHeaders: { 'content-type': 'text/calendar' } });
    expect((await answer('BEGIN')).headers['content-type']).toBe('text/calendar');
    expect((await answer(new HtmlResponse(''))).headers['content-type']).toMatch('text/html');
  });

  it('wrap plain values, and nothing else, in the innermost responseClass', async () => {
    const answer = await echoing(serve, { responseClass: YamlResponse }, { responseClass: HtmlResponse });
    expect(await answer({ a: 1 }, {}, 'POST')).toMatchObject({ status: 201, text: 'a: 1\n' });
    expect((await answer(new JsonResponse({ a: 1 }))).text).toBe('{"a":1}');
    expect((await answer(undefined)).status).toBe(204);
  });
});

it.each([{ responseHeaders: { 'x-a': FORGERY } }, { responseCookies: [{ name: 'a;', value: '' }] }])(
  'a level with %j stops the start',
  async (options) => {
    expect((await startError({ routes: [answering(() => '', options)] })).code).toBe('FW_BAD_OPTION');
  },
);

onEachWay('background tasks', (serve) => {
  it('run in order once the client has its answer, and go on after one that fails', async () => {
    const [gate, done] = [deferred(), [] as string[]];
    const background = [
      () => gate.promise.then(() => done.push('first')),
      () => Promise.reject(new Error('second')),
      () => done.push('third'),
    ];
    const client = await serveOne(serve, () => new HttpResponse('sent', { background }));
    expect([(await client.get('/')).text, done]).toEqual(['sent', []]);
    gate.resolve();
    await eventually(() => expect(done).toEqual(['first', 'third']));
    expect(client.logged(LEVEL.error)).toMatchObject([{ msg: 'A background task failed', err: { message: 'second' } }]);
  });

  it('wait for the end of a stream, and the app waits for them', async () => {
    const trace: string[] = [];
    async function* chunks() {
      yield* inTurn('a', 'b');
      trace.push('streamed');
    }
    const background = () => new Promise((resolve) => setTimeout(resolve, 50)).then(() => trace.push('task'));
    const client = await serveOne(serve, () => new HttpResponse(chunks(), { background }));
    await client.get('/');
    await client.close();
    expect(trace).toEqual(['streamed', 'task']);
  });

  it('do not run for a response that could not be rendered', async () => {
    const background = jest.fn();
    const client = await serveOne(serve, () => new JsonResponse(Promise.reject(new NotFound()), { background }));
    await client.get('/');
    await client.close();
    expect(background).not.toHaveBeenCalled();
  });
});
