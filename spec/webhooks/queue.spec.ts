import { inspect } from 'node:util';
import type { WebhookSender, WebhookSenderOptions } from 'flintwork';
import { LEVEL } from '../support/serve';
import { askRedis, startRedis } from '../support/servers';
import { eventually } from '../support/waiting';
import { rejection, secret, startReceiver, startSender, verified } from './support';

const PAID = ['order.paid', { order: 7 }] as const;
const KEY = 'flintwork:webhooks';

let redis: Awaited<ReturnType<typeof startRedis>>;

beforeEach(async () => void (redis = await startRedis()));

const ask = (command: string, ...args: (string | number)[]) => askRedis(redis.port, command, ...args);

function startQueue(queue: Partial<WebhookSenderOptions['queue']> = {}, others: WebhookSenderOptions = {}) {
  const retry = { attempts: 2, delayMs: 1 };
  return startSender({ queue: { url: redis.url, timeoutMs: 10_000, retry, ...queue }, ...others });
}

function failures(sender: WebhookSender, count: number) {
  return eventually(async () => {
    const failed = await sender.failed();
    expect(failed).toHaveLength(count);
    return failed;
  });
}

describe('enqueue', () => {
  it('retries under one id, and leaves no secret in Redis once delivered', async () => {
    const { target, received } = await startReceiver((count) => (count === 1 ? 500 : 200));
    const { id } = await (await startQueue()).sender.enqueue(...PAID, target);
    await eventually(async () => expect(await ask('KEYS', '*msg_*')).toEqual([]));
    expect(received.map((each) => [each.headers['webhook-id'], verified(each).order])).toEqual(Array(2).fill([id, 7]));
    expect(JSON.stringify(await ask('XRANGE', `${KEY}:events`, '-', '+'))).not.toContain('whsec_');
  });

  it('lists what finally fails, to be retried with all its attempts', async () => {
    const { url, target, received } = await startReceiver((count) => (count <= 3 ? 503 : 200));
    const { sender, logs, logged } = await startQueue();
    const { id } = await sender.enqueue(...PAID, target);
    const [failed] = await failures(sender, 1);
    expect(failed).toEqual({
      ...{ id, name: 'order.paid', url, reason: 'status', status: 503, attempts: 2 },
      ...{ message: expect.stringContaining('answered 503'), failedAt: expect.any(Date) },
    });
    await eventually(() => expect(logged(LEVEL.error)).toMatchObject([{ msg: expect.stringContaining(id) }]));
    expect(JSON.stringify(logs)).not.toContain(secret.slice(6));

    expect([await sender.retry(id), await sender.retry('wait'), await sender.retry('none')]).toEqual([
      true,
      false,
      false,
    ]);
    await eventually(() => expect(received.map(({ headers }) => headers['webhook-id'])).toEqual(Array(4).fill(id)));
    expect(await sender.failed()).toEqual([]);
  });

  it('stops at a 410, pages the failures, and discards them', async () => {
    const { target } = await startReceiver(() => 410);
    const { sender } = await startQueue();
    await Promise.all([1, 2, 3].map(() => sender.enqueue(...PAID, target)));
    const failed = await failures(sender, 3);
    expect(failed).toMatchObject(Array(3).fill({ reason: 'gone', status: 410, attempts: 1 }));
    expect(await sender.failed({ offset: 1, limit: 1 })).toEqual([failed[1]]);
    for (const { id } of failed) expect([await sender.discard(id), await sender.discard(id)]).toEqual([true, false]);
    expect(await ask('KEYS', '*msg_*')).toEqual([]);
  });

  it('waits as Retry-After asks', async () => {
    const { target } = await startReceiver((_, response) => void response.writeHead(429, { 'retry-after': 600 }).end());
    const { sender } = await startQueue();
    const { id } = await sender.enqueue(...PAID, target);
    await eventually(async () => expect(await ask('HGET', `${KEY}:${id}`, 'delay')).toBe('600000'));
    expect([await sender.retry(id), await sender.discard(id)]).toEqual([false, false]);
  });

  it("leaves delivery to another process's worker, of the same prefix, whose guard holds", async () => {
    const receiver = await startReceiver();
    const { sender } = await startQueue({ worker: false, keyPrefix: 'shop:' });
    await startQueue();
    const { id } = await sender.enqueue(...PAID, receiver.target);
    expect(await ask('LRANGE', 'shop:webhooks:wait', 0, -1)).toEqual([id]);

    const guarded = await startQueue({ keyPrefix: 'shop:' }, { allowPrivateAddresses: false });
    expect(await failures(sender, 1)).toMatchObject([{ id, reason: 'address', attempts: 1 }]);
    expect(await rejection(guarded.sender.enqueue(...PAID, receiver.target))).toMatchObject({ reason: 'address' });
    expect(receiver.connections).toBe(0);
  });

  it('hands back what is in flight at close, at no cost in attempts', async () => {
    const { target, received } = await startReceiver((count) => (count === 1 ? undefined : 200));
    const { sender, app } = await startQueue({ retry: { attempts: 1 } });
    const { id } = await sender.enqueue(...PAID, target);
    await eventually(() => expect(received).toHaveLength(1));
    await app.close();
    expect(await rejection(sender.enqueue(...PAID, target))).toMatchObject({ reason: 'closed' });
    await startQueue();
    await eventually(() => expect(received.map(({ headers }) => headers['webhook-id'])).toEqual([id, id]));
  });

  it('records a delivery that ends during closing', async () => {
    let answer: () => void;
    const { target, received } = await startReceiver((_, response) => void (answer = () => response.end()));
    const { sender, app } = await startQueue();
    await sender.enqueue(...PAID, target);
    await eventually(() => expect(received).toHaveLength(1));
    const closed = app.close();
    await eventually(() => expect(sender.failed()).rejects.toMatchObject({ reason: 'closed' }));
    answer();
    await closed;
    expect(await ask('KEYS', '*msg_*')).toEqual([]);
  });
});

describe('when Redis fails', () => {
  it('enqueue rejects while it is away, at start or later, and works again on its return', async () => {
    const { target, received } = await startReceiver();
    await redis.kill();
    const { sender, logged } = await startQueue();
    for (const order of [1, 2]) {
      expect(await rejection(sender.enqueue('order.paid', { order: 0 }, target))).toMatchObject({ reason: 'queue' });
      await redis.start();
      await eventually(() => sender.enqueue('order.paid', { order }, target));
      await eventually(async () => expect(await ask('KEYS', '*msg_*')).toEqual([]));
      await redis.kill();
    }
    expect(received.map((each) => verified(each).order)).toEqual([1, 2]);
    expect(logged(LEVEL.error)).toHaveLength(1);
  });

  it('enqueue rejects when it is frozen', async () => {
    const { target } = await startReceiver();
    const { sender } = await startQueue({ timeoutMs: 200, worker: false });
    await eventually(() => sender.failed());
    redis.freeze();
    expect(await rejection(sender.enqueue(...PAID, target))).toMatchObject({
      reason: 'queue',
      id: expect.stringMatching(/^msg_/),
      message: expect.stringContaining('200 ms'),
    });
  });

  it("the error has none of the refused command's secrets", async () => {
    const { target } = await startReceiver();
    const { sender } = await startQueue({ worker: false });
    await ask('CONFIG', 'SET', 'maxmemory', 1);
    const error = await rejection(sender.enqueue(...PAID, target));
    expect(error).toMatchObject({ reason: 'queue', message: expect.stringContaining('OOM') });
    expect(inspect(error, { depth: 9, showHidden: true })).not.toContain('whsec_');
  });
});

describe('the stored format', () => {
  // Never change these: jobs like this one are waiting in users' queues.
  const V1_SECRET = 'whsec_AAECAwQFBgcICQoLDA0ODxAREhMUFRYX';
  const V1_OPTIONS = '{"jobId":"msg_1","attempts":2,"backoff":{"type":"flintwork"},"removeOnComplete":true}';
  const v1 = (url: string) =>
    `{"version":1,"id":"msg_1","name":"order.paid","method":"POST","url":"${url}","secrets":["${V1_SECRET}"],` +
    '"contentType":"application/json","body":"eyJvcmRlciI6N30="}';

  async function store(data: string) {
    const fields = { name: 'order.paid', data, opts: V1_OPTIONS, timestamp: 1_700_000_000_000, delay: 0, priority: 0 };
    await ask('HSET', `${KEY}:msg_1`, ...Object.entries(fields).flat());
    await ask('LPUSH', `${KEY}:wait`, 'msg_1');
  }

  it('is written as version 1', async () => {
    const { url } = await startReceiver();
    const { id } = await (await startQueue({ worker: false })).sender.enqueue(...PAID, { url, secret: V1_SECRET });
    const [data, options] = (await ask('HMGET', `${KEY}:${id}`, 'data', 'opts')) as string[];
    expect(data.replace(id, 'msg_1')).toBe(v1(url));
    expect(JSON.parse(options.replace(id, 'msg_1'))).toMatchObject(JSON.parse(V1_OPTIONS));
  });

  it('of version 1 is delivered and retried, even by an app that no longer declares the webhook', async () => {
    const { url, received } = await startReceiver((count) => (count === 1 ? 500 : 200));
    await store(v1(url));
    const webhookSender = { allowPrivateAddresses: true, queue: { url: redis.url, retry: { delayMs: 1 } } };
    await startSender(webhookSender, { webhooks: [] });
    await eventually(() => expect(received).toHaveLength(2));
    expect([received[1].headers['webhook-id'], verified(received[1], V1_SECRET)]).toEqual(['msg_1', { order: 7 }]);
  });

  it.each([
    ['"version":1', '"version":2', 'has version 2'],
    ['"secrets"', '"other"', 'is damaged'],
  ])('fails visibly and is kept if %s becomes %s', async (from, to, problem) => {
    const receiver = await startReceiver();
    const data = v1(receiver.url).replace(from, to);
    await store(data);
    const { sender, logged } = await startQueue();
    const message = expect.stringContaining(problem);
    expect(await failures(sender, 1)).toMatchObject([{ id: 'msg_1', reason: 'format', url: undefined, message }]);
    await eventually(() => expect(logged(LEVEL.error)).toMatchObject([{ msg: message }]));
    expect([await ask('HGET', `${KEY}:msg_1`, 'data'), receiver.connections]).toEqual([data, 0]);
  });
});
