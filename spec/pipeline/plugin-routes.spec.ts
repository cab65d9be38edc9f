import { randomBytes } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { Authenticator } from '@fastify/passport';
import secureSession from '@fastify/secure-session';
import {
  Body,
  type Context,
  Controller,
  Ctx,
  fromFastifyHook,
  Get,
  Post,
  RateLimit,
  Upload,
  type UploadedFile,
} from 'flintwork';
import { Strategy } from 'passport-local';
import { onBothEngines } from '../support/serve';
import { deferred, eventually, sleep } from '../support/waiting';
import { onEachWay } from '../support/ways';

const RIGHT = { username: 'ann', password: 'sésame' };
const WRONG = { username: 'ann', password: 'guess' };

onBothEngines("Passport's local strategy", (serve) => {
  function servePassport(options: object, middleware = []) {
    const passport = new Authenticator();
    passport.use(new Strategy((name, password, done) => done(null, password === RIGHT.password && { name })));
    passport.registerUserSerializer(async (user) => user);
    passport.registerUserDeserializer(async (user) => user);
    @Controller()
    class Account {
      @Post('/sign-in', { parseBody: true, middleware: [fromFastifyHook(passport.authenticate('local', options))] })
      signIn(@Ctx() ctx: Context, @Body({ unchecked: true }) body: unknown) {
        return { user: ctx.raw.request.user, body };
      }

      @Get('/me')
      me(@Ctx() ctx: Context) {
        return { user: ctx.raw.request.user };
      }
    }
    const plugins = [
      [secureSession, { key: randomBytes(32) }] as const,
      passport.initialize(),
      passport.secureSession(),
    ];
    return serve({ routes: [Account], plugins, middleware });
  }

  it.each(['json', 'form'])('signs in with %s, and keeps the session', async (kind) => {
    const client = await servePassport({});
    expect((await client.post('/sign-in', { [kind]: WRONG })).status).toBe(401);
    expect((await client.get('/me')).json()).toEqual({ user: null });
    expect((await client.post('/sign-in', { [kind]: RIGHT })).json()).toEqual({ user: { name: 'ann' }, body: RIGHT });
    expect((await client.get('/me')).json()).toEqual({ user: { name: 'ann' } });
  });

  it('runs inside the middleware, which sees its errors', async () => {
    const client = await servePassport({ session: false, failWithError: true }, [
      new RateLimit({ limit: 2, window: 60 }),
    ]);
    expect((await client.post('/sign-in')).status).toBe(400);
    const wrong = await client.post('/sign-in', { json: WRONG });
    expect([wrong.status, wrong.json()]).toEqual([401, { detail: 'Unauthorized' }]);
    expect((await client.post('/sign-in', { json: RIGHT })).status).toBe(429);
  });

  it('may redirect', async () => {
    const client = await servePassport({ successRedirect: '/me', failureRedirect: '/again' });
    expect((await client.post('/sign-in', { form: WRONG })).headers.location).toBe('/again');
    expect((await client.post('/sign-in', { form: RIGHT })).headers.location).toBe('/me');
    expect(client.logs.filter(({ level }) => level > 30)).toEqual([]);
  });
});

onEachWay("options for plugins on a controller's route", (serve) => {
  @Controller('', { config: { area: 'notes', max: 1 }, limits: { body: 100 } })
  class Notes {
    @Post('/parsed', { parseBody: true, config: { max: 5 } })
    async parsed(@Ctx() { raw, request }: Context) {
      return { body: raw.request.body, text: await request.text(), config: raw.request.routeOptions.config };
    }

    @Post('/plain')
    plain(@Ctx() { raw }: Context) {
      return { body: raw.request.body, config: raw.request.routeOptions.config };
    }

    @Post('/file', { parseBody: true })
    file(@Upload('file') file: UploadedFile) {
      return { size: file.size };
    }
  }
  const json = { 'content-type': 'application/json' };

  it("gives plugins' hooks the config, and the body where it is asked for", async () => {
    const seen = [];
    const plugin = async (fastify) => {
      fastify.addHook('onRoute', ({ config }) => void (config?.area && seen.push(config.max)));
      fastify.addHook('preValidation', async ({ body }) => void seen.push(body));
    };
    const client = await serve({ routes: [Notes], plugins: [plugin] });
    for (const path of ['/parsed', '/plain']) await client.post(path, { form: { 'a[b]': 1 } });
    expect(seen).toEqual([5, 1, 1, { a: { b: '1' } }, undefined]);
  });

  it('leaves the body for the route to read', async () => {
    const client = await serve({ routes: [Notes] });
    const packed = await client.post('/parsed', {
      body: gzipSync('{"a":1}'),
      headers: { ...json, 'content-encoding': 'gzip' },
    });
    expect(packed.json()).toMatchObject({ body: { a: 1 }, text: '{"a":1}', config: { area: 'notes', max: 5 } });
    expect((await client.post('/parsed', { body: 'hello' })).json()).toMatchObject({ body: 'hello', text: 'hello' });
    expect((await client.post('/parsed', { headers: json })).json()).toMatchObject({ text: '' });
    expect((await client.post('/plain', { json: {} })).json()).toEqual({ config: expect.objectContaining({ max: 1 }) });
    const form = new FormData();
    form.set('file', new Blob(['abc']), 'a.txt');
    expect((await client.post('/file', { body: form })).json()).toEqual({ size: 3 });
  });

  it('refuses a body that is malformed or too large', async () => {
    const client = await serve({ routes: [Notes] });
    expect((await client.post('/parsed', { body: '{', headers: json })).status).toBe(400);
    expect((await client.post('/parsed', { json: 'x'.repeat(200) })).status).toBe(413);
  });

  it.each([
    ['calls done', (_request, _reply, done) => done(), 201],
    ['gives done an error', (_request, _reply, done) => done(Object.assign(new Error('No'), { statusCode: 403 })), 403],
    ['answers', (_request, reply) => void reply.code(402).send(), 402],
    ['fails', async () => Promise.reject(new Error('Broken')), 500],
  ])('takes a hook that %s', async (_name, hook, status) => {
    const after = jest.fn();
    const client = await serve({ routes: [Notes], middleware: [{ after }, fromFastifyHook(hook)] });
    expect((await client.post('/plain')).status).toBe(status);
    await eventually(() => expect(after).toHaveBeenCalledTimes(1));
  });

  it('does not let a request by because its client left during the hook', async () => {
    const entered = deferred();
    const closed = deferred();
    const next = jest.fn();
    const hook = fromFastifyHook((_request, reply) => {
      reply.raw.once('close', closed.resolve);
      entered.resolve(undefined);
    });
    const client = await serve({ routes: [Notes], middleware: [hook, () => next()] });
    const leave = new AbortController();
    const request = client.post('/plain', { signal: leave.signal });
    await entered.promise;
    leave.abort();
    await expect(request).rejects.toThrow();
    await closed.promise;
    await sleep(10);
    expect(next).not.toHaveBeenCalled();
  });
});
