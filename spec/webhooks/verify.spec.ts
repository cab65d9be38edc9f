import { Body, Controller, generateWebhookSecret, Post, VerifyWebhook } from 'flintwork';
import { Webhook as Reference } from 'standardwebhooks';
import { onBothEngines } from '../support/serve';
import { OrderPaid, secret, startSender } from './support';

const older = generateWebhookSecret();
const unknown = generateWebhookSecret();
const MINUTE = 60_000;
// Spaced as no serialiser would, since it is the bytes that are signed.
const BODY = '{ "order" : 7, "note": "é" }';

@Controller()
class Hooks {
  @Post('/hook', { middleware: [VerifyWebhook({ secret: [secret, older] })] })
  receive(@Body() event: OrderPaid) {
    return event;
  }

  @Post('/patient', { middleware: [new VerifyWebhook({ secret, toleranceMs: 60 * MINUTE })] })
  patient() {}
}

function signed({ keys = [secret], id = 'msg_1', offset = 0, body = BODY } = {}) {
  const at = new Date(Date.now() + offset);
  const headers: Record<string, string> = {
    'content-type': 'application/json',
    'webhook-id': id,
    'webhook-timestamp': String(Math.floor(at.getTime() / 1000)),
    'webhook-signature': keys.map((key) => new Reference(key).sign(id, at, body)).join(' '),
  };
  return { body, headers };
}

function changed(name: string, change: (value: string) => string | undefined) {
  const { body, headers } = signed();
  const { [name]: old, ...others } = headers;
  const value = change(old);
  return { body, headers: value === undefined ? others : { ...others, [name]: value } };
}

onBothEngines('VerifyWebhook', (serve) => {
  it('accepts what the standardwebhooks package signs, with rotation on both sides, and leaves the body', async () => {
    const client = await serve({ routes: [Hooks] });
    const requests = [signed(), signed({ keys: [older] }), signed({ keys: [unknown, secret] })];
    requests.push(
      signed({ offset: -4 * MINUTE }),
      changed('webhook-signature', (value) => `v1a,AAAA ${value}`),
    );
    for (const request of requests) expect((await client.post('/hook', request)).json()).toEqual({ order: 7 });
    expect((await client.post('/hook', signed({ body: '{}' }))).status).toBe(400);
  });

  it('refuses everything else with 401', async () => {
    const client = await serve({ routes: [Hooks] });
    const requests = {
      'another key': signed({ keys: [unknown] }),
      'another body': { ...signed(), body: '{"order":8}' },
      'another id': changed('webhook-id', () => 'msg_2'),
      'another time': changed('webhook-timestamp', (value) => String(Number(value) + 1)),
      'no number': changed('webhook-timestamp', () => 'now'),
      'another scheme': changed('webhook-signature', (value) => value.replace('v1', 'v2')),
      'cut short': changed('webhook-signature', (value) => value.slice(0, -2)),
      'not ASCII': changed('webhook-signature', (value) => `${value.slice(0, -1)}é`),
      empty: changed('webhook-signature', () => ''),
      'no id': changed('webhook-id', () => undefined),
      'no time': changed('webhook-timestamp', () => undefined),
      'no signature': changed('webhook-signature', () => undefined),
      'dotted id': signed({ id: 'msg.1' }),
      old: signed({ offset: -6 * MINUTE }),
      early: signed({ offset: 6 * MINUTE }),
    };
    for (const [name, request] of Object.entries(requests)) {
      const { status, headers } = await client.post('/hook', request);
      expect([name, status, headers['www-authenticate']]).toEqual([name, 401, 'Webhook-Signature']);
    }
  });

  it('takes a tolerance, and new', async () => {
    const client = await serve({ routes: [Hooks] });
    expect((await client.post('/patient', signed({ offset: -50 * MINUTE }))).status).toBe(204);
    expect((await client.post('/patient', signed({ offset: -70 * MINUTE }))).status).toBe(401);
  });

  it("accepts another app's WebhookSender", async () => {
    const { url } = await serve({ routes: [Hooks] });
    const { sender } = await startSender();
    expect((await sender.send('order.paid', { order: 1 }, { url: `${url}/hook`, secret })).status).toBe(201);
  });
});

it('VerifyWebhook refuses bad options', () => {
  expect(() => VerifyWebhook({ secret, tolerance: 1 } as never)).toThrow("no option 'tolerance'");
  expect(() => VerifyWebhook({ secret, toleranceMs: NaN })).toThrow('toleranceMs');
});
