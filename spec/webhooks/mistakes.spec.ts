import { inspect } from 'node:util';
import { Body, Header, VerifyWebhook, Webhook, WebhookSender } from 'flintwork';
import { describeWebhooks } from '../../lib/webhooks/declaration';
import { serveApp, startError } from '../support/serve';
import { startRedis } from '../support/servers';
import { OrderEvents, OrderPaid, rejection, secret, startReceiver, startSender } from './support';

const error = (code: string, text: string) => ({ code, message: expect.stringContaining(text) });

function declaring(name: string, options?: object) {
  class Events {
    @Webhook(name, options) event() {}
  }
  return Events;
}

describe('declarations', () => {
  it('are inherited, and a class that is listed twice counts once', () => {
    class More extends OrderEvents {
      @Webhook('a', { method: ['PUT', 'POST'], summary: 'A' }) @Webhook('b') both() {}
    }
    expect(describeWebhooks([More, More])).toMatchObject([
      { name: 'a', methods: ['PUT', 'POST'], owner: More, member: 'both', body: undefined, options: { summary: 'A' } },
      { name: 'b', methods: ['POST'] },
      { name: 'order.paid', body: { model: { type: OrderPaid } } },
    ]);
  });

  it('are in the document, and are no routes', async () => {
    const document = (await (await startSender()).get('/openapi.json')).json<{ webhooks: object; paths: object }>();
    expect([Object.keys(document.webhooks), document.paths]).toEqual([['order.paid'], {}]);
  });

  class WithHeader {
    @Webhook('a') a(@Body() _event: OrderPaid, @Header('x') _x: string) {}
  }
  class Opaque {
    @Webhook('a') a(@Body() _event: { order: number }) {}
  }

  it.each([
    [[OrderEvents, declaring('order.paid')], 'FW_BAD_WEBHOOK', 'OrderEvents.paid and Events.event'],
    [[OrderPaid], 'FW_BAD_WEBHOOK', 'declares none'],
    [[undefined], 'FW_BAD_WEBHOOK', 'no class'],
    [[declaring('')], 'FW_BAD_WEBHOOK', 'no name'],
    [[declaring('a', { methods: 'PUT' })], 'FW_BAD_OPTION', "no option 'methods'"],
    [[declaring('a', { method: 'SEND' })], 'FW_BAD_OPTION', 'SEND'],
    [[declaring('a', { tags: 'a' })], 'FW_BAD_OPTION', 'tags'],
    [[WithHeader], 'FW_BAD_PARAMETER', 'one @Body()'],
    [[Opaque], 'FW_TYPE_UNKNOWN', 'Opaque.a'],
  ])('stop the start when wrong (%#)', async (webhooks, code, text) => {
    expect(await startError({ webhooks })).toMatchObject(error(code, text));
  });
});

describe('the sender', () => {
  const url = 'redis://127.0.0.1:1';

  it.each<[object, string]>([
    [{ allowPrivate: true }, "no option 'allowPrivate'"],
    [{ allowPrivateAddresses: 'false' }, 'true or false'],
    [{ timeoutMs: 0 }, 'timeoutMs'],
    [{ retry: 3 }, 'webhookSender.retry takes an object'],
    [{ retry: { attempts: 0 } }, 'attempts'],
    [{ queue: {} }, 'redis://'],
    [{ queue: { url, workers: 1 } }, "no option 'workers'"],
    [{ queue: { url, keyPrefix: '' } }, 'keyPrefix'],
    [{ queue: { url, retry: { delayMs: -1 } } }, 'webhookSender.queue.retry: delayMs'],
  ])('refuses the options %j', async (webhookSender, text) => {
    expect(await startError({ webhookSender })).toMatchObject(error('FW_BAD_OPTION', text));
  });

  it('takes timeoutMs: Infinity for no limit', async () => {
    const { target } = await startReceiver();
    const { sender } = await startSender({
      timeoutMs: Infinity,
      queue: { url: (await startRedis()).url, timeoutMs: Infinity },
    });
    await expect(sender.send('order.paid', { order: 1 }, target)).resolves.toMatchObject({ attempts: 1 });
    expect(await sender.failed()).toEqual([]);
  });

  it('names what is missing: a declaration, an option or a queue', async () => {
    const { target } = await startReceiver();
    const { sender } = await startSender();
    const bare = (await serveApp({})).app.resolve(WebhookSender);
    const calls = [
      sender.send('order.payed', {}, target),
      bare.send('order.paid', {}, target),
      sender.send('order.paid', {}, { ...target, secrets: [] } as never),
      sender.failed({ limit: 0 }),
      ...[sender.enqueue('order.paid', { order: 1 }, target), sender.failed(), sender.retry('a'), sender.discard('a')],
    ];
    expect(await Promise.all(calls.map(rejection))).toMatchObject([
      error('FW_BAD_WEBHOOK', "or use 'order.paid'"),
      error('FW_BAD_WEBHOOK', "in the app's webhooks."),
      error('FW_BAD_OPTION', "no option 'secrets'"),
      error('FW_BAD_OPTION', 'Give a whole number from'),
      ...Array(4).fill(error('FW_BAD_OPTION', 'needs a queue')),
    ]);
  });
});

it.each<[string, string | string[]]>([
  ['is missing', undefined],
  ['empty list', []],
  ['followed by base64', secret.slice(6)],
  ['followed by base64', `${secret}\n`],
  ['fewer than 24', [secret, 'whsec_c2hvcnQgYW5kIHdlYWs=']],
  ['not random', `whsec_${'A'.repeat(32)}`],
])('a secret is refused, and not quoted: %s', async (text, bad) => {
  const { url } = await startReceiver();
  const { sender } = await startSender();
  const verify = async () => VerifyWebhook({ secret: bad });
  for (const use of [verify, () => sender.send('order.paid', { order: 1 }, { url, secret: bad })]) {
    const thrown = await rejection(use());
    expect(thrown).toMatchObject(error('FW_BAD_OPTION', text));
    for (const each of [bad ?? []].flat()) expect(inspect(thrown)).not.toContain(each.slice(6, 20));
  }
});
