import { once } from 'node:events';
import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ENGINES } from '../support/engines';
import { get, head, post } from '../support/raw-client';
import { afterTest, connect, eventually, nextMessage, runFixture, sleep } from './harness';

test('the native engine gives stored answers while the event loop is blocked', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'flintwork-'));
  afterTest(() => rmSync(folder, { recursive: true }));
  const files = { spinning: join(folder, 'spinning'), release: join(folder, 'release') };
  const child = runFixture('blocked');
  const port = await nextMessage<number>(child);
  const used = await connect(port);
  used.send(get('/app') + post('/app', 'unread') + get('/hit') + get('/nothing'));
  for (const status of [200, 200, 200, 404]) expect((await used.response()).status).toBe(status);

  child.send(files);
  await eventually(() => existsSync(files.spinning));
  const uncached = (await connect(port)).request(get('/app'));
  for (const client of [used, await connect(port)]) {
    expect((await client.request(get('/hit'))).body).toBe('stored');
    expect((await client.request(head('HEAD', '/hit'))).headers['content-length']).toBe('6');
    expect((await client.request(get('/hit', 'If-None-Match: "v1"'))).status).toBe(304);
    expect((await client.request(get('/hit', 'Connection: close'))).body).toBe('stored');
    expect(await client.rest()).toBe('');
  }
  expect(await Promise.race([uncached, sleep(100, 'still blocked')])).toBe('still blocked');

  writeFileSync(files.release, '');
  expect((await uncached).body).toBe('app');
});

describe.each(ENGINES)('a process with the %s engine', (name) => {
  test('starts and closes it many times without keeping a thread or a descriptor', async () => {
    const { before, after } = await nextMessage<{ before: object; after: object }>(runFixture('cycles', name));
    expect(after).toEqual(before);
  });

  test.each([
    ['has not listened', 'unlistened'],
    ['is unreferenced', 'unreferenced'],
    ['has served a port that cluster workers shared', 'cluster'],
    ['was left open by worker threads that ended', 'workers'],
  ])('exits when the server %s', async (_, scenario) => {
    expect(await once(runFixture('lifetime', name, scenario), 'exit')).toEqual([0, null]);
  });

  test.each(['closing', 'exiting'])('lives while it listens, and delivers its last answer before %s', async (how) => {
    const child = runFixture('lifetime', name, how);
    const exited = once(child, 'exit');
    const port = await nextMessage<number>(child);
    await sleep(150);
    expect((await (await connect(port)).request(get('/'))).body).toBe('bye');
    expect(await exited).toEqual([0, null]);
  });

  test('sees what a listener throws as uncaught, and serves on', async () => {
    const port = await nextMessage<number>(runFixture('lifetime', name, 'throwing'));
    expect((await (await connect(port)).request(get('/throw'))).body).toBe('caught');
    expect((await (await connect(port)).request(get('/'))).body).toBe('bye');
  });
});
