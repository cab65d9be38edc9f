import { createTestClient } from 'flintwork/testing';
import { createApp } from '../../samples/tasks/app';
import { ENGINES } from '../support/engines';
import { askRedis, startRedis } from '../support/servers';

it.each(ENGINES)('samples/tasks keeps tasks on the %s engine', async (engine) => {
  const client = await createTestClient(createApp({ engine, logger: false }));
  try {
    const created = await client.post('/tasks', { json: { title: 'Write', id: 9 } });
    expect([created.status, created.headers.location]).toEqual([201, '/tasks/1']);
    expect((await client.get('/reports/summary')).json()).toEqual({ open: 1, done: 0 });
    await client.patch('/tasks/1', { json: { done: true } });
    expect((await client.get('/tasks?done=yes')).json()).toEqual([{ id: 1, title: 'Write', done: true }]);
    expect((await client.get('/reports/summary')).json()).toEqual({ open: 0, done: 1 });
    expect((await client.post('/tasks', { json: { title: '' } })).status).toBe(400);
    expect((await client.delete('/tasks/1')).status).toBe(204);
    expect((await client.get('/tasks/1')).json()).toEqual({ detail: 'There is no task 1.' });

    expect((await client.get('/version')).headers['server-timing']).toMatch(/^app;dur=/);
    const { headers } = await client.get('/version', { headers: { origin: 'https://foreign.example' } });
    expect([headers['x-cache'], headers['x-frame-options'], client.app.stats().directHits]).toEqual([
      'HIT',
      'SAMEORIGIN',
      1,
    ]);
  } finally {
    await client.close();
  }
});

it('samples/tasks caches in Redis when REDIS_URL is set', async () => {
  const redis = await startRedis();
  process.env.REDIS_URL = redis.url;
  const client = await createTestClient(createApp({ logger: false })).finally(() => delete process.env.REDIS_URL);
  await client.get('/reports/summary').finally(() => client.close());
  expect(await askRedis(redis.port, 'KEYS', '*GET*')).toEqual(['flintwork:key:GET:/reports/summary']);
});
