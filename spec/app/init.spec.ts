import { Controller, Get, Injectable } from 'flintwork';
import { createTestClient, initTestApp } from 'flintwork/testing';
import { makeApp, onBothEngines } from '../support/serve';

let events: string[];
beforeEach(() => (events = []));

@Injectable()
class Counter {
  count = 0;
  onStart() {
    events.push('onStart');
  }
  onStop() {
    events.push('onStop');
  }
}

@Controller()
class Counts {
  constructor(private readonly counter: Counter) {}
  @Get('/count') show() {
    return { count: this.counter.count };
  }
}

const HOOKS = ['beforeServerStart', 'afterServerStart', 'beforeServerStop', 'afterServerStop'] as const;
const wrongState = { code: 'FW_APP_STATE' };

onBothEngines('init', (_, engine) => {
  function counting() {
    const app = makeApp({ engine, routes: [Counts] });
    for (const event of HOOKS) app.hook(event, () => events.push(event));
    return app;
  }

  it('starts and stops the services once, with no port, hook or signal handler', async () => {
    const handlers = process.listenerCount('SIGTERM');
    const app = counting();
    const [given] = await Promise.all([app.init(), app.init()]);
    expect(given).toBe(app);
    expect(app.resolve(Counter)).toBeInstanceOf(Counter);
    expect([app.logs, process.listenerCount('SIGTERM')]).toEqual([[], handlers]);
    await app.close();
    expect(events).toEqual(['onStart', 'onStop']);
    expect(() => app.resolve(Counter)).toThrow('after init() or listen()');
  });

  it('lets listen serve the same services, and can start again', async () => {
    const app = counting();
    for (const count of [1, 2]) {
      await app.init();
      app.resolve(Counter).count += count;
      const { url } = await app.listen({ port: 0 });
      expect(await (await fetch(`${url}/count`)).json()).toEqual({ count });
      await expect(app.listen({ port: 0 })).rejects.toMatchObject(wrongState);
      await app.close();
      expect(events.splice(0)).toEqual(['onStart', ...HOOKS.slice(0, 3), 'onStop', HOOKS[3]]);
    }
  });

  it('stops what had started when a service fails', async () => {
    const failing = { provide: 'failing', useValue: { onStart: () => Promise.reject(new Error('No database')) } };
    await expect(makeApp({ engine, providers: [Counter, failing] }).init()).rejects.toThrow('No database');
    expect(events).toEqual(['onStart', 'onStop']);
  });

  it('is refused while the app closes, and so is listen', async () => {
    const app = await counting().init();
    const calls = await Promise.allSettled([app.close(), app.init(), app.listen({ port: 0 })]);
    expect(calls).toMatchObject([{ status: 'fulfilled' }, { reason: wrongState }, { reason: wrongState }]);
  });

  it('takes overrides in a test, which a later client keeps and cannot change', async () => {
    const providers = [{ provide: Counter, useValue: { count: 7 } }];
    const app = await initTestApp(counting(), { providers });
    expect([app.resolve(Counter).count, events]).toEqual([7, []]);
    await expect(createTestClient(app, { providers })).rejects.toMatchObject(wrongState);
    const client = await createTestClient(app);
    expect((await client.get('/count')).json()).toEqual({ count: 7 });
  });
});
