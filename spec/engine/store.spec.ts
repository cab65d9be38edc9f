import type { StaticEntry } from '../../lib/engine';
import { ENGINES } from '../support/engines';
import { direct, makeEngine, MIB, sleep } from './harness';

function entry(key: string, changes: Partial<StaticEntry> = {}): StaticEntry {
  return { key, variant: '', meta: '', body: Buffer.from(key), ttlMs: Infinity, ...changes };
}

describe.each(ENGINES)('the store of the %s engine', (name) => {
  const makeStore = (maxBytes = MIB) => makeEngine(name).createStore(maxBytes);

  test('returns any text and bytes as they were when set', () => {
    const store = makeStore();
    const body = Buffer.from([0, 255, 10]);
    expect(store.set(entry('\ud800€\0', { variant: '\n', meta: '{"é":"\udfff"}', body }))).toBe(true);
    store.set(entry(''));
    body.fill(1);
    expect(store.get('\ud800€\0', '\n')).toEqual({ meta: '{"é":"\udfff"}', body: Buffer.from([0, 255, 10]) });
    expect(store.get('\ud801€\0', '\n')).toBeUndefined();
    expect(store.get('', '')).toEqual({ meta: '', body: Buffer.alloc(0) });
    expect(store.keys().sort()).toEqual(['', '\ud800€\0']);
  });

  test('replaces one variant, and deletes all of a key', () => {
    const store = makeStore();
    store.set(entry('a', { variant: 'b', meta: 'old' }));
    store.set(entry('a', { variant: 'b', meta: 'new' }));
    store.set(entry('a', { variant: 'c' }));
    store.set(entry('ab', { meta: 'other' }));
    expect(store.get('a', 'b')?.meta).toBe('new');
    expect([store.keys().sort(), store.stats().entries]).toEqual([['a', 'ab'], 3]);
    store.delete('a');
    store.delete('unknown');
    expect([store.get('a', 'b'), store.get('a', 'c'), store.keys()]).toEqual([undefined, undefined, ['ab']]);
    store.delete('ab');
    expect(store.stats()).toEqual({ entries: 0, bytes: 0, directHits: 0, nativeHits: 0 });
  });

  test('evicts what was used least recently', () => {
    const store = makeStore(35_000);
    const body = Buffer.alloc(10_000);
    for (const key of ['a', 'b', 'c']) store.set(entry(key, { body }));
    store.get('a', '');
    store.set(entry('d', { body }));
    expect(store.keys().sort()).toEqual(['a', 'c', 'd']);
  });

  test('counts keys and bookkeeping, so empty answers cannot grow it', () => {
    const store = makeStore(50_000);
    for (let index = 0; index < 5000; index++) store.set(direct(`/?${index}`, ''));
    expect(store.stats().bytes).toBeLessThanOrEqual(50_000);
    expect(store.stats().entries).toBeLessThan(125);
    expect(store.get('GET:/?4999', '[]')).toBeDefined();
    expect(store.set(entry('k'.repeat(50_000), { body: Buffer.alloc(0) }))).toBe(false);
  });

  test('refuses what is too large, and drops only what that would have replaced', () => {
    const store = makeStore(5000);
    store.set(entry('a'));
    store.set(entry('b'));
    expect(store.set(entry('a', { body: Buffer.alloc(5000) }))).toBe(false);
    expect(store.keys()).toEqual(['b']);
  });

  test('forgets what has expired', async () => {
    const store = makeStore(Infinity);
    for (const key of ['read', 'unread']) store.set(entry(key, { ttlMs: 20 }));
    store.set(entry('lasting', { ttlMs: 60_000 }));
    store.set(entry('stillborn', { ttlMs: 0 }));
    expect(store.get('stillborn', '')).toBeUndefined();
    await sleep(50);
    expect(store.get('read', '')).toBeUndefined();
    expect([store.keys(), store.stats().entries]).toEqual([['lasting'], 1]);
  });

  test('is apart from the other stores, and keeps nothing once its engine has closed', async () => {
    const engine = makeEngine(name);
    const [first, second] = [engine.createStore(MIB), engine.createStore(MIB)];
    first.set(entry('a'));
    expect(second.get('a', '')).toBeUndefined();
    await engine.close();
    for (const store of [first, engine.createStore(MIB)]) {
      expect(store.set(entry('b'))).toBe(false);
      expect([store.get('a', ''), store.keys(), store.stats().bytes]).toEqual([undefined, [], 0]);
    }
  });
});
