import { inspect } from 'node:util';
import {
  Body,
  ChildApp,
  Controller,
  generateWebhookSecret,
  Include,
  Post,
  Webhook,
  WebhookError,
  WebhookSender,
} from 'flintwork';
import { delayAfter, retryAfterMs } from '../../lib/webhooks/backoff';
import { onBothEngines } from '../support/serve';
import { eventually } from '../support/waiting';
import { OrderEvents, OrderPaid, rejection, secret, startReceiver, startSender, verified } from './support';

const PAID = ['order.paid', { order: 7 }] as const;
const HOUR = 3_600_000;

describe('send', () => {
  it('signs so that the standardwebhooks package verifies', async () => {
    const { target, received } = await startReceiver();
    const { sender } = await startSender();
    const receipt = await sender.send(...PAID, target);
    expect(verified(received[0])).toEqual({ order: 7 });
    expect(() => verified(received[0], generateWebhookSecret())).toThrow(/signature/);
    expect(receipt).toEqual({ id: received[0].headers['webhook-id'], status: 204, attempts: 1 });
    expect(received[0]).toMatchObject({ method: 'POST', headers: { 'content-type': 'application/json' } });
    expect((await sender.send(...PAID, target)).id).not.toBe(receipt.id);
  });

  it('signs with every secret of a list', async () => {
    const { url, received } = await startReceiver();
    const secrets = [generateWebhookSecret(), secret];
    await (await startSender()).sender.send(...PAID, { url, secret: secrets });
    expect(secrets.map((key) => verified(received[0], key))).toEqual([{ order: 7 }, { order: 7 }]);
  });

  it('uses the first declared method, or another declared one', async () => {
    class Events {
      @Webhook('changed', { method: ['PUT', 'DELETE'] }) changed(@Body() _event: OrderPaid) {}
    }
    const { target, received } = await startReceiver();
    const { sender } = await startSender({}, { webhooks: [Events] });
    await sender.send('changed', { order: 1 }, target);
    await sender.send('changed', { order: 1 }, { ...target, method: 'DELETE' });
    expect(received.map((each) => [each.method, verified(each).order])).toEqual([
      ['PUT', 1],
      ['DELETE', 1],
    ]);
    await expect(sender.send('changed', { order: 1 }, { ...target, method: 'POST' })).rejects.toThrow('PUT or DELETE');
  });

  it('retries a bad status and a broken connection under one id', async () => {
    const { target, received } = await startReceiver((count, response) => {
      if (count === 2) return void response.destroy();
      return count === 1 ? 500 : 200;
    });
    const { id, attempts } = await (await startSender()).sender.send(...PAID, target);
    expect(attempts).toBe(3);
    expect(received.map((each) => [each.headers['webhook-id'], verified(each).order])).toEqual(Array(3).fill([id, 7]));
  });

  it('rejects with the reason when the attempts are spent, and tells no secret', async () => {
    const { port, received } = await startReceiver(() => 503);
    const { sender } = await startSender({ retry: { attempts: 4, delayMs: 1 } });
    const error = await rejection(sender.send(...PAID, { url: `http://me:hush@127.0.0.1:${port}/hush?hush`, secret }));
    expect(error).toBeInstanceOf(WebhookError);
    expect(error).toMatchObject({ reason: 'status', status: 503, attempts: 4, id: received[3].headers['webhook-id'] });
    expect(received).toHaveLength(4);
    expect(inspect(error, { depth: 9, showHidden: true })).not.toMatch(/hush|whsec_/);
  });

  it('stops at a 410', async () => {
    const { target } = await startReceiver(() => 410);
    const { sender } = await startSender();
    expect(await rejection(sender.send(...PAID, target))).toMatchObject({ reason: 'gone', status: 410, attempts: 1 });
  });

  it('gives each attempt a time limit', async () => {
    const { target } = await startReceiver(() => undefined);
    const { sender } = await startSender({ timeoutMs: 30 });
    expect(await rejection(sender.send(...PAID, target))).toMatchObject({ reason: 'timeout', attempts: 3 });
  });

  it('fails when TLS does, or the receiver switches protocols', async () => {
    const { url, target } = await startReceiver(
      (_, response) => void response.writeHead(101, { connection: 'upgrade', upgrade: 'other' }).end(),
    );
    const { sender } = await startSender({ timeoutMs: HOUR });
    for (const each of [target, { url: url.replace('http', 'https'), secret }])
      expect(await rejection(sender.send(...PAID, each))).toMatchObject({ reason: 'connection', attempts: 3 });
  });

  it('does not read a long answer to its end', async () => {
    const { target } = await startReceiver((_, response) => void response.write(Buffer.alloc(200_000)));
    const { sender } = await startSender({ timeoutMs: HOUR });
    expect(await sender.send(...PAID, target)).toMatchObject({ status: 200, attempts: 1 });
  });

  it('bounds what Retry-After asks for', async () => {
    const { target } = await startReceiver((count, response) => {
      response.setHeader('retry-after', '86400');
      return count === 1 ? 429 : 200;
    });
    const { sender } = await startSender({ retry: { maxDelayMs: 5 } });
    expect((await sender.send(...PAID, target)).attempts).toBe(2);
  });

  it('cuts off an attempt that outlasts the app, and sends nothing afterwards', async () => {
    const { target, received } = await startReceiver(() => undefined);
    const { sender, app } = await startSender({ timeoutMs: HOUR });
    const error = rejection(sender.send(...PAID, target));
    await eventually(() => expect(received).toHaveLength(1));
    await app.close();
    expect([await error, await rejection(sender.send(...PAID, target))]).toMatchObject(
      Array(2).fill({ reason: 'closed' }),
    );
    expect(received).toHaveLength(1);
  });
});

describe('back-off', () => {
  const policy = { attempts: 9, delayMs: 1000, maxDelayMs: 5000 };

  it.each([
    [1, 500, 1000],
    [3, 2000, 4000],
    [5000, 2500, 5000],
  ])('after attempt %d is spread from %d to %d ms', (attempts, least, most) => {
    const delays = Array.from({ length: 100 }, () => delayAfter(attempts, policy));
    expect(delays.filter((delay) => !(delay >= least && delay <= most))).toEqual([]);
    expect(new Set(delays).size).toBeGreaterThan(10);
  });

  it('reads Retry-After as seconds or a date, up to the longest wait', () => {
    const headers = ['3', 'Thu, 01 Jan 1970 00:00:04 GMT', 'soon', '0', undefined];
    expect(headers.map((header) => retryAfterMs(header, 0))).toEqual([3000, 4000, undefined, undefined, undefined]);
    expect([delayAfter(1, policy, 3000), delayAfter(1, policy, Infinity)]).toEqual([3000, 5000]);
  });
});

onBothEngines('a handler that sends', (serve) => {
  @Controller()
  class Orders {
    constructor(private readonly webhooks: WebhookSender) {}

    @Post('/pay')
    pay(@Body({ unchecked: true }) { url, payload }: { url: string; payload: unknown }) {
      return this.webhooks.send('order.paid', payload, { url, secret });
    }
  }
  const shop = {
    routes: [Orders],
    webhooks: [OrderEvents],
    webhookSender: { allowPrivateAddresses: true, retry: { delayMs: 1, maxDelayMs: HOUR } },
  };

  it('delivers, in a child app too', async () => {
    const { url, received } = await startReceiver();
    const client = await serve({ routes: [new Include('/shop', { app: new ChildApp(shop) })] });
    expect((await client.post('/shop/pay', { json: { url, payload: { order: 1 } } })).status).toBe(201);
    expect(received.map((each) => verified(each))).toEqual([{ order: 1 }]);
  });

  it("answers 500, not 400, for a bad payload, and not with the receiver's status", async () => {
    const { url } = await startReceiver(() => 404);
    const client = await serve(shop);
    for (const order of ['one', 1]) {
      const response = await client.post('/pay', { json: { url, payload: { order } } });
      expect([response.status, response.json()]).toEqual([500, { detail: 'Internal Server Error' }]);
    }
    expect(JSON.stringify(client.logs)).toMatch(/order must be an integer[^]*answered 404/);
    expect(JSON.stringify(client.logs)).not.toContain(secret.slice(6));
  });

  it('waits as Retry-After asks, but does not hold up closing', async () => {
    let ended = false;
    const { url, received } = await startReceiver((_, response) => {
      response.setHeader('retry-after', '3600').socket.on('close', () => (ended = true));
      return 503;
    });
    const client = await serve({ ...shop, limits: { closeTimeoutMs: HOUR } });
    const response = client.post('/pay', { json: { url, payload: { order: 1 } } });
    await eventually(() => expect(ended).toBe(true));
    await client.close();
    expect([(await response).status, received.length]).toEqual([500, 1]);
    expect(JSON.stringify(client.logs)).toContain('the app closed before the next attempt');
  });
});
