import { ChildApp, Controller, Get, Include, Requires, Webhook } from 'flintwork';
import { LEVEL, startError } from '../support/serve';
import { OrderEvents, startReceiver, startSender, verified } from './support';

@Controller()
class Orders extends OrderEvents {
  @Get('/') list() {}
}

class Subclass extends Orders {}

it.each([
  ['a controller', { routes: [Orders] }],
  ['a class in routes', { routes: [OrderEvents] }],
  ['a namespace', { routes: [Include('/', { namespace: async () => ({ routePatterns: [OrderEvents] }) })] }],
  ['a provider', { providers: [OrderEvents] }],
  ['a child app with no sender', { routes: [Include('/a', { app: new ChildApp({ routes: [Orders] }) })] }],
  [
    'several places',
    {
      webhooks: [OrderEvents],
      routes: [Orders, Include('/a', { routes: [Orders] }), Include('/b', { routes: [Subclass] })],
    },
  ],
])('sends and documents a webhook that is declared in %s', async (_, options) => {
  const receiver = await startReceiver();
  const { app, sender } = await startSender({}, { webhooks: undefined, ...options });
  await sender.send('order.paid', { order: 7 }, receiver.target);
  expect(verified(receiver.received[0])).toEqual({ order: 7 });
  expect(Object.keys((await app.openapi()).webhooks)).toEqual(['order.paid']);
});

it('finds one by scan, in a class that is no controller', async () => {
  const { app } = await startSender({}, { routes: [Include('/', { scan: './fixtures/scanned' })] });
  expect(Object.keys((await app.openapi()).webhooks)).toEqual(['order.paid', 'scanned']);
});

describe('two declarations of one name', () => {
  class Rival {
    @Webhook('order.paid', { summary: 'rival' }) paid() {}
  }
  const inChild = Include('/a', { app: new ChildApp({ routes: [Rival] }) });

  it.each([[Rival], [inChild]])('leave the one in webhooks, with a warning (%#)', async (entry) => {
    const receiver = await startReceiver();
    const { app, sender, logged } = await startSender({}, { routes: [entry] });
    await sender.send('order.paid', { order: 7 }, receiver.target);
    expect(verified(receiver.received[0])).toEqual({ order: 7 });
    expect(JSON.stringify(await app.openapi())).not.toContain('rival');
    expect(logged(LEVEL.warn)).toMatchObject([{ msg: expect.stringContaining('OrderEvents.paid and Rival.paid') }]);
  });

  it('leave none if neither is in webhooks', async () => {
    const receiver = await startReceiver();
    const { app, sender, logged } = await startSender({}, { webhooks: undefined, routes: [Orders, inChild] });
    await expect(async () => sender.send('order.paid', { order: 7 }, receiver.target)).rejects.toThrow('order.paid');
    expect((await app.openapi()).webhooks).toBeUndefined();
    expect(logged(LEVEL.warn)).toMatchObject([{ msg: expect.stringContaining('Neither counts') }]);
  });
});

it('refuses routes with no @Controller, and a guard that no request would pass', async () => {
  class Forgotten extends OrderEvents {
    @Get('/') list() {}
  }
  class Guarded extends OrderEvents {
    @Requires('admin') refund() {}
  }
  expect(await startError({ routes: [Forgotten] })).toMatchObject({ code: 'FW_BAD_ROUTE' });
  expect(await startError({ routes: [Guarded] })).toMatchObject({ code: 'FW_BAD_DECORATOR' });
});
