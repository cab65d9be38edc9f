import { Readable } from 'node:stream';
import { setTimeout as wait } from 'node:timers/promises';
import { type AppOptions, Cache, type Context, Controller, Ctx, Get, Include } from 'flintwork';
import { LEVEL, startError } from '../support/serve';
import { deferred, eventually, sleep } from '../support/waiting';
import { onEachWay } from '../support/ways';

const limits = { handlerTimeoutMs: 30 };

function routeTo(handle: (ctx: Context) => unknown) {
  @Controller()
  class One {
    @Get()
    show(@Ctx() ctx: Context) {
      return handle(ctx);
    }
  }
  return One;
}

onEachWay('limits.handlerTimeoutMs', (serve) => {
  const serveOne = (handle: (ctx: Context) => unknown, options: AppOptions = {}) =>
    serve({ routes: [routeTo(handle)], limits, ...options });

  it('answers 503 through the middleware, and aborts the signal', async () => {
    let signal: AbortSignal;
    const stamp = { after: (ctx: Context) => ctx.setHeader('x-after', 'yes') };
    const client = await serveOne((ctx) => wait(60_000, 'late', { signal: (signal = ctx.signal) }), {
      middleware: [stamp],
    });
    const answer = await client.get('/');
    expect([answer.status, answer.json(), answer.headers['x-after']]).toEqual([
      503,
      { detail: 'The request took too long.' },
      'yes',
    ]);
    expect(signal.aborted).toBe(true);
    expect(client.logged(LEVEL.warn).map(({ msg }) => msg)).toEqual(['GET / passed limits.handlerTimeoutMs (30 ms)']);
    expect(client.logged(LEVEL.error)).toEqual([]);
  });

  it('leaves alone what is in time, and what an inner level frees', async () => {
    let signal: AbortSignal;
    const quick = routeTo(async (ctx) => void (signal = ctx.signal));
    const slow = Include('/slow', {
      routes: [routeTo(() => wait(70, 'done'))],
      limits: { handlerTimeoutMs: Infinity },
    });
    const client = await serve({ routes: [quick, slow], limits });
    expect((await client.get('/')).status).toBe(204);
    expect((await client.get('/slow')).status).toBe(200);
    expect(signal.aborted).toBe(false);
  });

  it('covers a guard, and begins nothing after it', async () => {
    const gate = deferred();
    const later = jest.fn();
    const client = await serveOne(later, {
      middleware: [later.bind(null), () => gate.promise as never, () => later()],
    });
    expect((await client.get('/')).status).toBe(503);
    gate.resolve(undefined);
    await sleep(10);
    expect(later).toHaveBeenCalledTimes(1);
  });

  it('fails next() for a late result, and frees that', async () => {
    const gate = deferred();
    const trace: string[] = [];
    const transaction = (_ctx, next) =>
      next().then(
        () => trace.push('commit'),
        () => trace.push('roll back'),
      );
    const client = await serveOne(() => gate.promise, { interceptors: [transaction] });
    expect((await client.get('/')).status).toBe(503);
    const stream = Readable.from(['late']);
    gate.resolve(stream as never);
    await eventually(() => expect([trace, stream.destroyed]).toEqual([['roll back'], true]));
  });

  it('logs a late failure', async () => {
    const gate = deferred();
    const client = await serveOne(() => gate.promise.then(() => Promise.reject(new Error('Disk full'))));
    await client.get('/');
    gate.resolve(undefined);
    await eventually(() => expect(client.logged(LEVEL.error)).toMatchObject([{ err: { message: 'Disk full' } }]));
  });

  it('does not cut a stream, or an answer that has begun', async () => {
    const streamed = await serveOne(async function* () {
      yield await wait(70, 'slow');
    });
    const raw = await serveOne(async (ctx) => {
      ctx.raw.reply.hijack().raw.write('sl');
      ctx.raw.reply.raw.end(await wait(70, 'ow'));
    });
    for (const client of [streamed, raw]) expect(await (await client.fetch('GET', '/')).text()).toContain('slow');
  });

  it('frees a cached route whose handler hangs', async () => {
    let hangs = true;
    @Controller()
    class Prices {
      @Get()
      @Cache({ ttl: 60 })
      list() {
        return hangs ? new Promise(() => {}) : [];
      }
    }
    const client = await serve({ routes: [Prices], limits });
    const answers = await Promise.all([client.get('/'), client.get('/')]);
    expect(answers.map(({ status }) => status)).toEqual([503, 503]);
    hangs = false;
    expect((await client.get('/')).status).toBe(200);
  });
});

it.each([0, -1, NaN, '5'])('refuses the limit %p', async (ms) => {
  expect((await startError({ limits: { handlerTimeoutMs: ms as number } })).code).toBe('FW_BAD_OPTION');
});
