import { createTestClient, type TestClient } from 'flintwork/testing';
import { createApp } from '../src/app';

let client: TestClient;

beforeEach(async () => {
  client = await createTestClient(createApp({ logger: false }));
});

afterEach(() => client.close());

test('keeps a note', async () => {
  const created = await client.post('/notes', { json: { text: 'Read the manual' } });
  expect(created.status).toBe(201);
  expect((await client.get('/notes/1')).json()).toEqual({ id: 1, text: 'Read the manual' });
});

test('refuses an empty note', async () => {
  expect((await client.post('/notes', { json: { text: '' } })).status).toBe(400);
  expect((await client.get('/notes')).json()).toEqual([]);
});

test('answers /version from memory after the first request', async () => {
  await client.get('/version');
  expect((await client.get('/version')).headers['x-cache']).toBe('HIT');
});
