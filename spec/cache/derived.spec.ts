import { StaticCache } from 'flintwork';
import type { Derived, PendingWrite } from '../../lib/cache/base-cache';
import type { Entry } from '../../lib/cache/route/entry';
import { loadAddon } from '../../lib/engine/native/addon';
import { NativeStore } from '../../lib/engine/native/store';
import { MemoryStore } from '../../lib/engine/node/store';
import { leaseClock, type StaticStore } from '../../lib/engine/static-store';
import { sleep } from '../support/waiting';

const KEY = 'GET:/a';

/** A store, and the body and age of its direct answer to a request for /a in gzip. */
type Made = { store: StaticStore; match(): [body: string, age: number] | undefined };

function nativeStore(): Made {
  const addon = loadAddon();
  const catalog = addon.createCatalog();
  return {
    store: new NativeStore(addon, catalog, 1e6, () => {}),
    match() {
      const found = addon.match(catalog, '/a\naccept-encoding\ngzip\n');
      return typeof found === 'boolean' ? undefined : [String(found[1]), found[2]];
    },
  };
}

function nodeStore(): Made {
  const store = new MemoryStore(1e6);
  return {
    store,
    match() {
      const found = store.match('/a', ['accept-encoding', 'gzip']);
      return found && [String(found.body), found.ageSeconds];
    },
  };
}

function entryOf(text: string): Entry {
  return { status: 200, headers: { etag: '"1"' }, body: Buffer.from(text), storedAt: 0 };
}

const GZIP: Derived = {
  id: 'gzip',
  entry: entryOf('small'),
  direct: { target: '/a', when: [['accept-encoding', 'gzip']], vary: [] },
};

describe.each([nativeStore, nodeStore])('derived entries in %p', (make) => {
  function open() {
    const { store, match } = make();
    const cache = new StaticCache();
    const storage = cache.open({ log: console as never, createStore: () => store });
    const fill = (ttlMs = Infinity) => {
      const entry = entryOf('large');
      const write = storage.beginWrite(KEY, ttlMs) as PendingWrite;
      void write.store({ variant: '', entry, ttlMs });
      write.release();
      return entry;
    };
    const add = (base: Entry) => storage.addDerived(KEY, '', base, GZIP);
    const has = (base: Entry) => storage.hasDerived(KEY, '', base, 'gzip');
    return { cache, store, storage, match, fill, add, has };
  }

  it('are served until their base is replaced, even by an equal one', () => {
    const { storage, match, fill, add, has } = open();
    const first = fill();
    expect(has(first)).toBe(false);
    add(storage.read(KEY, '') as Entry);
    expect([has(first), match()?.[0]]).toEqual([true, 'small']);
    const second = fill();
    add(first);
    expect([has(first), has(second), match()]).toEqual([false, false, undefined]);
  });

  it('go with an invalidation, and are not added after it', async () => {
    const { cache, match, fill, add } = open();
    const base = fill();
    add(base);
    await cache.invalidate({ pattern: 'GET:/*' });
    add(base);
    expect(match()).toBeUndefined();
  });

  it('have the age and expiry of their base', async () => {
    const [lasting, brief] = [open(), open()];
    const base = lasting.fill();
    brief.add(brief.fill(500));
    await sleep(1050);
    lasting.add(base);
    expect(lasting.match()[1]).toBeGreaterThanOrEqual(1);
    expect(brief.match()).toBeUndefined();
  });

  it('are withheld, like their base, while the store has no lease', () => {
    const { store, match, fill, add } = open();
    add(fill());
    store.setLease(leaseClock());
    expect([match(), store.get(KEY, '')]).toEqual([undefined, undefined]);
    store.setLease(leaseClock() + 60_000);
    expect(match()[0]).toBe('small');
  });
});
