import type { Worker } from 'node:cluster';
import { EventEmitter } from 'node:events';
import { invalidateWorkers, linkCachesOfWorkers, RENEW } from '../../lib/cache/sync/worker-hub';
import { adoptWorker, type Message } from '../../lib/workers/channel';
import { sleep } from '../support/waiting';

const ORDER = { kind: 'StaticCache', origin: 'here', target: { pattern: '*' } } as const;

/** Stands in for a worker, since a real one cannot be made to fail at these moments. */
class FakeWorker extends EventEmitter {
  last!: Message & { id: number };

  send(message: Message & { id: number }): void {
    this.last = message;
  }

  async ask(name: string): Promise<Message> {
    this.emit('message', { flintwork: 'call', id: 0, name });
    await sleep(0);
    return this.last;
  }
}

let worker: FakeWorker;
beforeAll(linkCachesOfWorkers);
beforeEach(() => {
  worker = new FakeWorker();
  adoptWorker(worker as unknown as Worker);
});
afterEach(() => worker.emit('exit'));

it('grants no lease to a worker of another version, and tells one once that it has missed something', async () => {
  expect(await worker.ask('renew a cache lease, version 3')).toHaveProperty('error');
  await invalidateWorkers(ORDER);
  expect(await worker.ask(RENEW)).toMatchObject({ result: true });
  expect(await worker.ask(RENEW)).toMatchObject({ result: false });
});

it.each([
  ['confirms', 'done', () => worker.emit('message', { flintwork: 'reply', id: worker.last.id })],
  ['ends', 'done', () => worker.emit('exit')],
  ['fails', 'waiting', () => worker.emit('message', { flintwork: 'reply', id: worker.last.id, error: 'No.' })],
])('when a worker with a lease %s, the invalidation is %s', async (_, state, act) => {
  await worker.ask(RENEW);
  const done = invalidateWorkers(ORDER).then(() => 'done');
  act();
  expect(await Promise.race([done, sleep(50).then(() => 'waiting')])).toBe(state);
  await done;
});
