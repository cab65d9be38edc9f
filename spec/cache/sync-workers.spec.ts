import { once } from 'node:events';
import { ENGINES } from '../support/engines';
import { eventually, sleep } from '../support/waiting';
import { Connection, freeze, Source, startApp, thaw } from './synced-apps';

// Several of these wait for a lease to end.
jest.setTimeout(60_000);

const STATIC = { key: 'GET:/static' };

async function twoWorkers(engine: string) {
  const source = new Source();
  const { child, url } = await startApp(source, engine, 2);
  const a = await Connection.to(url);
  const b = await Connection.to(url, (pid) => pid !== a.pid);
  await Promise.all([a.warm('/static'), b.warm('/static')]);
  return { source, primary: child, a, b };
}

describe.each(ENGINES)('caches under workers (%s engine)', (engine) => {
  it('are invalidated in every worker, from any process', async () => {
    const { source, primary, a, b } = await twoWorkers(engine);
    const cases = [
      ['/static', 'static', STATIC],
      ['/ownStatic', 'ownStatic', { pattern: 'GET:/own*' }],
      ['/ownMemory', 'ownMemory', { key: 'GET:/ownMemory' }],
      ['/static', 'static', { tags: ['values'] }],
      ['/ownMemory', 'ownMemory', { tags: ['values'] }],
      ['/method', 'ownMemory', { key: 'Values.find()' }],
    ] as const;
    for (const [index, [path, cache, target]] of cases.entries()) {
      const old = await b.get(path);
      const value = `value ${index}`;
      source.set(value);
      expect(await b.get(path)).toBe(old);
      expect(await a.invalidate(target, cache)).toBe(true);
      expect([await b.get(path), await a.get(path)]).toEqual([value, value]);
    }

    await b.warm('/other');
    await a.invalidate({ pattern: '*' });
    expect((await b.send('GET', '/other')).isHit).toBe(true);

    await Promise.all([a.warm('/static'), b.warm('/static')]);
    source.set('from the primary');
    primary.send(STATIC);
    await once(primary, 'message');
    expect([await a.get('/static'), await b.get('/static')]).toEqual(['from the primary', 'from the primary']);

    source.set('held');
    const held = (await b.another()).get('/slow');
    await eventually(async () => expect((await b.status()).isHolding).toBe(true));
    source.set('new');
    await a.invalidate({ key: 'GET:/slow' });
    await b.send('POST', '/release');
    expect([await held, await b.get('/slow')]).toEqual(['held', 'new']);
  });

  it('serve nothing old from a worker that was frozen, or that replaces one', async () => {
    const { source, a, b } = await twoWorkers(engine);
    const [second, third] = [await b.another(), await b.another()];
    await Promise.all([b.warm('/ownMemory'), b.warm('/other')]);
    freeze(b.pid);
    source.set('new');
    expect(await a.invalidate(STATIC)).toBe(true);
    // By now its lease has ended, so these two are not even sent to it.
    await a.invalidate({ pattern: '*' }, 'ownMemory');
    await a.invalidate({ pattern: '*' }, 'other');
    const answers = Promise.all([b.get('/static'), second.get('/ownMemory')]);
    await sleep(50);
    thaw(b.pid);
    expect(await answers).toEqual(['new', 'new']);
    await b.warm('/static');
    expect(await third.get('/other')).toBe('new');

    process.kill(b.pid, 'SIGKILL');
    expect(await a.invalidate(STATIC)).toBe(true);
    const replacement = await Connection.to(a.url, (pid) => pid !== a.pid);
    await replacement.warm('/static');
    source.set('newer');
    await a.invalidate(STATIC);
    expect(await replacement.get('/static')).toBe('newer');
  });
});

it('stops C from answering for a worker whose event loop is held past its lease', async () => {
  const { source, a, b } = await twoWorkers('native');
  await (await b.another()).send('POST', '/hold');
  await sleep(100);
  expect(await b.get('/static')).toBe('0');
  source.set('new');
  expect(await a.invalidate(STATIC)).toBe(true);
  const answer = b.get('/static');
  await sleep(100);
  source.set('go on');
  expect(await answer).toBe('go on');
});

it('rejects an invalidation, and stops serving, while the primary is frozen', async () => {
  const { source, primary, a, b } = await twoWorkers('native');
  freeze(primary.pid);
  source.set('new');
  expect(await a.invalidate(STATIC)).toBe(false);
  expect(await b.get('/static')).toBe('new');
  thaw(primary.pid);
  await b.warm('/static');
  expect(await b.get('/static')).toBe('new');
});
