import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import type { ServerResponse } from 'node:http';
import { join } from 'node:path';
import { askRedis, startRedis } from '../support/servers';
import { eventually } from '../support/waiting';
import { startReceiver, verified } from './support';

const children: ChildProcess[] = [];

afterEach(() => children.splice(0).forEach((child) => child.kill('SIGKILL')));

async function startProcess(url: string, target?: object, count = 0) {
  const queue = { url, leaseMs: 500, timeoutMs: count > 0 ? 10_000 : 200 };
  const child = fork(join(__dirname, 'fixtures/sending-app.js'), [JSON.stringify({ queue, target, count })]);
  children.push(child);
  await once(child, 'message');
  return child;
}

it('200 queued deliveries all arrive, although the sending process is killed midway', async () => {
  const redis = await startRedis();
  const accepted = new Set<unknown>();
  const unanswered: ServerResponse[] = [];
  let killed = false;
  const { target, received } = await startReceiver((count, response) => {
    // The process dies with deliveries in flight, which count only when they come again.
    if (count > 80 && !killed) return void unanswered.push(response);
    accepted.add(verified(received[count - 1]).order);
    return 204;
  });

  const first = await startProcess(redis.url, target, 200);
  await eventually(() => expect(unanswered).toHaveLength(10));
  first.kill('SIGKILL');
  await once(first, 'exit');
  killed = true;
  expect(accepted.size).toBeLessThanOrEqual(80);

  await startProcess(redis.url);
  await eventually(() => expect(accepted.size).toBe(200), 30_000);
  expect(received.length).toBeGreaterThanOrEqual(210);
  expect(new Set(received.map(({ headers }) => headers['webhook-id'])).size).toBe(200);
  await eventually(async () => expect(await askRedis(redis.port, 'KEYS', '*msg_*')).toEqual([]));
}, 60_000);

it.each(['running', 'frozen', 'killed', 'never there'])('the process ends on close, with Redis %s', async (state) => {
  const redis = await startRedis();
  if (state === 'never there') await redis.kill();
  const child = await startProcess(redis.url);
  if (state === 'frozen') redis.freeze();
  if (state === 'killed') await redis.kill();
  child.disconnect();
  expect(await once(child, 'exit')).toEqual([0, null]);
});
