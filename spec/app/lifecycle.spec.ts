import { App, ChildApp, Controller, Get, HttpResponse, Include } from 'flintwork';
import { createTestClient } from 'flintwork/testing';
import { makeApp, onBothEngines } from '../support/serve';
import { deferred, sleep } from '../support/waiting';

@Controller()
class Ping {
  @Get('/ping') ping() {
    return 'pong';
  }
}

const EVENTS = ['beforeServerStart', 'afterServerStart', 'beforeServerStop', 'afterServerStop'] as const;

it('is native where the addon loads and there is no TLS', () => {
  expect(new App().engine).toBe('native');
  expect(new App({ http2: true }).engine).toBe('node');
});

onBothEngines('an app', (serve, engine) => {
  it('gives its address, and can start again after closing', async () => {
    const app = makeApp({ engine, routes: [Ping] });
    for (const [host, shown] of [
      ['127.0.0.1', '127.0.0.1'],
      ['::1', '[::1]'],
    ]) {
      const { url, port } = await app.listen({ port: '0', host });
      expect([url, app.engine]).toEqual([`http://${shown}:${port}`, engine]);
      expect(await (await fetch(`${url}/ping`)).text()).toBe('pong');
      await Promise.all([app.close(), app.close()]);
      await expect(fetch(`${url}/ping`)).rejects.toThrow();
    }
  });

  it("runs a child's hooks once with its own, however often it is mounted", async () => {
    const events = [];
    const child = new ChildApp({
      providers: [
        { provide: 'x', useValue: { onStart: () => events.push('onStart'), onStop: () => events.push('onStop') } },
      ],
    });
    const app = makeApp({ engine, routes: [Include('/a', { app: child }), Include('/b', { app: child })] });
    for (const event of EVENTS) {
      app.hook(event, (given) => sleep(1).then(() => events.push(`${event} ${given === app ? 'app' : 'other'}`)));
      child.hook(event, () => events.push(`${event} child`));
    }
    await app.listen({ port: 0 });
    await app.close();
    expect(events).toEqual([
      ...[
        'onStart',
        'beforeServerStart app',
        'beforeServerStart child',
        'afterServerStart app',
        'afterServerStart child',
      ],
      ...['beforeServerStop child', 'beforeServerStop app', 'onStop', 'afterServerStop child', 'afterServerStop app'],
    ]);
  });

  it('takes routes and middleware from calls and extensions until it starts', async () => {
    const extension = { extend: (app) => sleep(1).then(() => app.addRoute(Include('/ext', { routes: [Ping] }))) };
    const app = makeApp({ engine, extensions: [extension] })
      .addRoute(Ping)
      .addMiddleware((ctx) => ctx.setHeader('x-added', 'yes'));
    const client = await createTestClient(app);
    expect((await client.get('/ping')).headers['x-added']).toBe('yes');
    expect((await client.get('/ext/ping')).text).toBe('pong');
    expect(() => app.addRoute(Ping)).toThrow('addRoute was called after the app had started');
    await expect(app.listen({ port: 0 })).rejects.toMatchObject({ code: 'FW_APP_STATE' });
  });

  it('gives EADDRINUSE for a port in use, and stops its services', async () => {
    const { port } = await serve({});
    const onStop = jest.fn();
    await expect(
      makeApp({ engine, providers: [{ provide: 'x', useValue: { onStop } }] }).listen({ port }),
    ).rejects.toMatchObject({ code: 'EADDRINUSE', port });
    expect(onStop).toHaveBeenCalledTimes(1);
  });

  it('refuses a port that is none', async () => {
    await expect(makeApp({ engine }).listen({ port: NaN })).rejects.toThrow("port is 'NaN'");
  });

  it('finishes running requests and their background tasks before it stops services', async () => {
    const [entered, release] = [deferred(), deferred()];
    const events = [];
    @Controller()
    class Slow {
      @Get() async get() {
        entered.resolve();
        await release.promise;
        return new HttpResponse('done', { background: () => sleep(20).then(() => events.push('background')) });
      }
      onStop() {
        events.push('onStop');
      }
    }
    const client = await serve({ routes: [Slow] });
    const pending = client.get('/');
    await entered.promise;
    const closed = client.close();
    await sleep(20);
    release.resolve();
    expect((await pending).text).toBe('done');
    await closed;
    expect(events).toEqual(['background', 'onStop']);
  });

  it('ends an open stream at the deadline', async () => {
    const ended = deferred();
    @Controller()
    class Endless {
      @Get() async *get() {
        try {
          for (;;) yield await sleep(5, 'tick');
        } finally {
          ended.resolve();
        }
      }
    }
    const client = await serve({ routes: [Endless], limits: { closeTimeoutMs: 50 } });
    const reading = (await client.fetch('GET', '/')).text().catch(() => 'broken');
    await client.close();
    await ended.promise;
    expect(await reading).toBe('broken');
  });

  it('can be closed while it starts', async () => {
    const app = makeApp({ engine, providers: [{ provide: 'slow', useFactory: () => sleep(20) }] });
    const [{ url }] = await Promise.all([app.listen({ port: 0 }), app.close()]);
    await expect(fetch(url)).rejects.toThrow();
  });
});
