import { ChildApp, Controller, Get, Include, Webhook } from 'flintwork';
import { startError } from '../support/serve';
import { OrderEvents, startReceiver, startSender, verified } from './support';

@Controller()
class Orders extends OrderEvents {
  @Get('/') list() {}
}

class Subclass extends Orders {}

it.each([
  ['a controller', { routes: [Orders] }],
  ['a class in routes', { routes: [OrderEvents] }],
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

it('still refuses two declarations of one name, and routes with no @Controller', async () => {
  class Rival {
    @Webhook('order.paid') paid() {}
  }
  class Forgotten extends OrderEvents {
    @Get('/') list() {}
  }
  expect(await startError({ routes: [Orders, Rival] })).toMatchObject({ code: 'FW_BAD_WEBHOOK' });
  expect(await startError({ routes: [Forgotten] })).toMatchObject({ code: 'FW_BAD_ROUTE' });
});
