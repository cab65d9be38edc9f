import type { LRUCache } from 'lru-cache';
import { checkOptionNames, checkWhole } from '../../support';
import type { SessionStore } from './store';

/** How much memory a `MemorySessionStore` may take. */
export interface MemorySessionStoreOptions {
  /** 64 MiB by default, and at least 1 MiB. Past it, the sessions that were used longest ago end. */
  maxBytes?: number;
}

const MIB = 1024 * 1024;
/** Roughly what an id and its place in the cache take. */
const ENTRY_BYTES = 150;

/**
 * Keeps sessions in this process, until it stops. It suits development, tests, and an app with one process.
 *
 * @example
 * new Sessions({ secret, store: new MemorySessionStore() })
 */
export class MemorySessionStore implements SessionStore {
  readonly #records: LRUCache<string, string>;

  constructor(options: MemorySessionStoreOptions = {}) {
    checkOptionNames('MemorySessionStore', options, ['maxBytes']);
    const { maxBytes = 64 * MIB } = options;
    checkWhole('MemorySessionStore', 'maxBytes', maxBytes, { min: MIB });
    const { LRUCache: Cache } = require('lru-cache') as typeof import('lru-cache');
    this.#records = new Cache({
      maxSize: maxBytes,
      sizeCalculation: (record) => Buffer.byteLength(record) + ENTRY_BYTES,
    });
  }

  get(id: string): string | undefined {
    return this.#records.get(id);
  }

  add(id: string, record: string, ttl: number): void {
    if (!this.#records.has(id)) this.#records.set(id, record, { ttl: ttl * 1000 });
  }

  replace(id: string, record: string, ttl: number): boolean {
    if (!this.#records.get(id)) return false;
    this.#records.set(id, record, { ttl: ttl * 1000 });
    return true;
  }
}
