import { PassThrough } from 'node:stream';
import {
  EventStreamResponse,
  Body,
  ChildApp,
  type Context,
  Controller,
  Ctx,
  Get,
  HttpResponse,
  Include,
  Injectable,
  JsonResponse,
  NotFound,
  Post,
  UseInterceptors,
  UseMiddleware,
  UsePermissions,
} from 'flintwork';
import { createTestClient } from 'flintwork/testing';
import { LEVEL, makeApp, onBothEngines } from '../support/serve';
import { deferred, eventually, sleep } from '../support/waiting';

let trace: string[];
beforeEach(() => (trace = []));

const step = (name: string) => ({
  before: () => void trace.push(`${name}>`),
  after: (_ctx, response) => void trace.push(`<${name} ${response.status}`),
});
const slowStep = (name: string) => ({
  before: () => sleep(1).then(step(name).before),
  after: (ctx, response) => sleep(1).then(() => step(name).after(ctx, response)),
});
const permit = (name: string) => ({ hasPermission: () => Boolean(trace.push(`may ${name}`)) });

@Controller()
class Plain {
  @Get('/ok') ok() {
    return 'ok';
  }
  @Get('/missing') missing() {
    throw new NotFound();
  }
  @Post('/body') body(@Body({ unchecked: true }) body: unknown) {
    return body;
  }
}

onBothEngines('one request', (serve, engine) => {
  it('goes through the levels from the outside in, and back', async () => {
    const around = (name: string) => ({
      async intercept(_ctx, next) {
        trace.push(`(${name}`);
        return `${name}[${await next()}]`;
      },
    });
    @Controller('/c', { middleware: [step('controller')], permissions: [permit('controller')] })
    @UseInterceptors(around('outer'))
    class Layered {
      @Get('', { middleware: [slowStep('option')] })
      @UseMiddleware(step('first'))
      @UseMiddleware(step('second'))
      @UsePermissions(permit('method'))
      @UseInterceptors(around('inner'))
      get() {
        trace.push('handler');
        return 'x';
      }
    }
    const child = new ChildApp({ routes: [Layered], middleware: [step('child')] });
    const app = makeApp({ engine, middleware: [step('app')], permissions: [permit('app')] })
      .addChildApp('/i', child, { middleware: [slowStep('include')] })
      .hook('beforeEndpoint', () => trace.push('hook>'))
      .hook('afterEndpoint', (_ctx, response) => trace.push(`<hook ${response.content}`));

    expect((await (await createTestClient(app)).get('/i/c')).text).toBe('outer[inner[x]]');
    const names = ['app', 'include', 'child', 'controller', 'option', 'first', 'second'];
    expect(trace).toEqual([
      ...names.map((name) => `${name}>`),
      ...['may app', 'may controller', 'may method', 'hook>', '(outer', '(inner', 'handler', '<hook outer[inner[x]]'],
      ...names.toReversed().map((name) => `<${name} 200`),
    ]);
  });

  it('stops at middleware that answers, and goes back out from there', async () => {
    const answer = () => new JsonResponse('early', { status: 418 });
    const response = await (await serve({ routes: [Plain], middleware: [step('a'), answer, step('b')] })).get('/ok');
    expect([response.status, response.text, trace]).toEqual([418, '"early"', ['a>', '<a 418']]);
  });

  it('refuses before reading the body', async () => {
    const client = await serve({ routes: [Plain], permissions: [async () => false] });
    const response = await client.post('/body', { body: '{broken', headers: { 'content-type': 'application/json' } });
    expect([response.status, response.json()]).toEqual([403, { detail: 'Forbidden' }]);
  });

  it('lets after change or replace any response', async () => {
    const change = { after: (_ctx, response) => void (response.status === 200 && (response.content = 'changed')) };
    const replace = {
      after: (_ctx, response) => (response.status === 404 ? new HttpResponse('replaced', { status: 410 }) : undefined),
    };
    const client = await serve({ routes: [Plain], middleware: [change, replace] });
    expect((await client.get('/ok')).text).toBe('changed');
    expect(await client.get('/missing')).toMatchObject({ status: 410, text: 'replaced' });
  });

  it('does not let after change a response that serves many requests', async () => {
    const shared = new HttpResponse('same');
    @Controller()
    class Shared {
      @Get() get() {
        return shared;
      }
    }
    let visits = 0;
    const client = await serve({
      routes: [Shared],
      middleware: [{ after: (_ctx, response) => void response.setCookie(`v${++visits}`, '1') }],
    });
    await client.get('/');
    expect((await client.get('/')).cookies).toEqual(['v2=1; Path=/; SameSite=Lax']);
  });

  it("runs an app's middleware, and no other, for 404, 405 and OPTIONS", async () => {
    const child = Include('/child', { app: new ChildApp({ middleware: [step('child')] }) });
    const client = await serve({
      routes: [Include('/', { routes: [Plain], middleware: [step('inner')] }), child],
      middleware: [step('app')],
    });
    await client.get('/nowhere');
    await client.put('/ok');
    await client.options('/ok');
    await client.get('/child/nowhere');
    expect(trace).toEqual([
      'app>',
      '<app 404',
      'app>',
      '<app 405',
      'app>',
      '<app 204',
      'app>',
      'child>',
      '<child 404',
      '<app 404',
    ]);
  });

  it('asks appliesTo once for each route, and builds middleware classes with their dependencies', async () => {
    const asked = [];
    @Injectable()
    class Marks {
      value = 'marked';
    }
    @Injectable()
    class Mark {
      constructor(private readonly marks: Marks) {}
      appliesTo(route) {
        asked.push(route.path);
        return route.member === 'ok';
      }
      before(ctx: Context) {
        ctx.setHeader('x-mark', this.marks.value);
      }
    }
    const client = await serve({ routes: [Plain], middleware: [Mark], openapi: false });
    expect((await client.get('/ok')).headers['x-mark']).toBe('marked');
    expect((await client.get('/missing')).headers['x-mark']).toBeUndefined();
    expect(asked.sort()).toEqual(['/*', '/body', '/missing', '/ok']);
  });

  it('does not take false from middleware for leave to go on', async () => {
    const client = await serve({ routes: [Plain], middleware: [(() => false) as never] });
    expect((await client.get('/ok')).json()).toEqual({ detail: 'Internal Server Error' });
    expect(client.logged(LEVEL.error)[0].err.message).toContain('Return nothing to go on');
  });

  it('does not take a response from a permission for leave to go on', async () => {
    const client = await serve({
      routes: [Plain],
      permissions: [(() => new HttpResponse('no', { status: 403 })) as never],
    });
    expect((await client.get('/ok')).status).toBe(500);
    expect(client.logged(LEVEL.error)[0].err.message).toContain('Return true or false');
  });

  it('describes the request in its context', async () => {
    @Controller()
    class Echo {
      @Post('/echo/:id', { name: 'echo', tags: ['t'] })
      async echo(@Ctx() ctx: Context) {
        const { method, path, url, params, query, headers, cookies, ip } = ctx.request;
        const { name, tags } = ctx.handler;
        ctx.setCookie('seen', 'a b');
        ctx.log.warn('from the handler');
        return {
          ...{
            method,
            path,
            url,
            params,
            query,
            cookies,
            ip,
            name,
            tags,
            state: ctx.state,
            user: ctx.user,
            engine: ctx.app.engine,
          },
          ...{
            header: headers['x-a'],
            json: await ctx.request.json(),
            bytes: (await ctx.request.bytes()).length,
            raw: ctx.raw.request.method,
          },
        };
      }
    }
    const client = await serve({ routes: [Echo], middleware: [(ctx) => void (ctx.state.from = 'middleware')] });
    const response = await client.post('/echo/1?a=1&a=2', {
      json: [1],
      headers: { 'X-A': 'b', cookie: 'c=d%20e', 'x-forwarded-for': '192.0.2.1' },
    });
    expect(response.json()).toEqual({
      ...{
        method: 'POST',
        path: '/echo/1',
        url: '/echo/1?a=1&a=2',
        params: { id: '1' },
        query: { a: ['1', '2'] },
        cookies: { c: 'd e' },
      },
      ...{
        ip: '127.0.0.1',
        name: 'echo',
        tags: ['t'],
        state: { from: 'middleware' },
        user: { isAuthenticated: false, displayName: '' },
      },
      ...{ engine, header: 'b', json: [1], bytes: 3, raw: 'POST' },
    });
    expect(client.cookies.get('seen')).toBe('a b');
    expect(client.logged(LEVEL.warn)).toMatchObject([{ msg: 'from the handler', reqId: expect.any(String) }]);
  });

  it('aborts ctx.signal when the client leaves, and only then', async () => {
    const [entered, left] = [deferred(), deferred()];
    let finished: AbortSignal;
    @Controller()
    class Slow {
      @Get('/slow') slow(@Ctx() { signal }: Context) {
        signal.addEventListener('abort', () => left.resolve());
        entered.resolve();
        return left.promise;
      }
      @Get('/quick') quick(@Ctx() { signal }: Context) {
        finished = signal;
      }
    }
    const client = await serve({ routes: [Slow] });
    await client.get('/quick');
    const leaving = new AbortController();
    const pending = client.get('/slow', { signal: leaving.signal });
    await entered.promise;
    leaving.abort();
    await expect(pending).rejects.toThrow();
    await left.promise;
    expect(finished.aborted).toBe(false);
  });

  it('lets a handler answer through ctx.raw', async () => {
    @Controller()
    class Raw {
      @Get() get(@Ctx() ctx: Context) {
        void ctx.raw.reply.code(202).send('raw');
      }
    }
    const client = await serve({ routes: [Raw] });
    expect(await client.get('/')).toMatchObject({ status: 202, text: 'raw' });
    expect(client.logs.filter(({ level }) => level >= LEVEL.warn)).toEqual([]);
  });
});

onBothEngines('a stream that is never read to its end', (serve) => {
  it('is closed when an interceptor drops it', async () => {
    const source = new PassThrough();
    @Controller()
    class Drops {
      @Get() @UseInterceptors((_ctx, next) => next().then(() => 'instead')) get() {
        return source;
      }
    }
    expect((await (await serve({ routes: [Drops] })).get('/')).text).toBe('instead');
    await eventually(() => expect(source.destroyed).toBe(true));
  });

  it('has ctx.signal aborted when shutdown ends its events', async () => {
    const released = deferred();
    @Controller()
    class Waits {
      @Get('', { responseClass: EventStreamResponse }) async *get(@Ctx() { signal }: Context) {
        yield { data: 'first' };
        await sleep(60_000, undefined, { signal }).finally(released.resolve);
      }
    }
    const client = await serve({ routes: [Waits] });
    const text = (await client.fetch('GET', '/')).text();
    await Promise.all([client.close(), released.promise]);
    expect([await text, client.logged(LEVEL.error)]).toEqual(['data: first\n\n', []]);
  });
});
