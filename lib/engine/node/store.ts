import { LRUCache } from 'lru-cache';
import type { DirectMatch } from '../catalog';
import { directHeaders } from '../direct-headers';
import type { StaticEntry, StaticStore, StaticStoreStats } from '../static-store';
import { DirectIndex } from './direct-index';

/** Charged to each entry for its objects and its places in the indexes. */
const BOOKKEEPING_BYTES = 400;

interface Stored {
  id: string;
  key: string;
  meta: string;
  body: Buffer;
  storedAt: number;
  expiresAt: number;
  status: number;
  headers: string[];
  unindex?: () => void;
}

/** The store of the Node engine. */
export class MemoryStore implements StaticStore {
  readonly #entries: LRUCache<string, Stored>;
  readonly #variants = new Map<string, Set<Stored>>();
  readonly #direct = new DirectIndex<Stored>();
  #maxBytes: number;
  #directHits = 0;

  constructor(maxBytes: number) {
    this.#maxBytes = maxBytes;
    this.#entries = new LRUCache({
      maxSize: Math.max(1, Math.min(Math.floor(maxBytes), Number.MAX_SAFE_INTEGER)),
      dispose: (stored) => this.#forget(stored),
    });
  }

  get hasDirect(): boolean {
    return !this.#direct.isEmpty;
  }

  get(key: string, variant: string): Pick<StaticEntry, 'meta' | 'body'> | undefined {
    const stored = this.#entries.get(idOf(key, variant));
    if (!stored || this.#dropIfExpired(stored, performance.now())) return undefined;
    return { meta: stored.meta, body: stored.body };
  }

  set(entry: StaticEntry): boolean {
    const { key, meta, direct } = entry;
    const id = idOf(key, entry.variant);
    this.#entries.delete(id);
    const size = sizeOf(entry);
    if (size > this.#maxBytes) return false;

    // A small Buffer is a view of a shared pool, all of which it would keep alive.
    const body = Buffer.allocUnsafeSlow(entry.body.length);
    body.set(entry.body);
    const storedAt = performance.now();
    const expiresAt = storedAt + (entry.ttlMs > 0 ? entry.ttlMs : 0);
    const headers = direct ? directHeaders(direct, body) : [];
    const stored: Stored = { id, key, meta, body, storedAt, expiresAt, status: direct?.status ?? 0, headers };
    this.#entries.set(id, stored, { size });
    this.#variants.set(key, (this.#variants.get(key) ?? new Set<Stored>()).add(stored));
    stored.unindex = direct && this.#direct.add(direct, stored);
    return true;
  }

  delete(key: string): void {
    for (const { id } of this.#variants.get(key) ?? []) this.#entries.delete(id);
  }

  keys(): string[] {
    this.#purge();
    return [...this.#variants.keys()];
  }

  stats(): StaticStoreStats {
    this.#purge();
    return {
      entries: this.#entries.size,
      bytes: this.#entries.calculatedSize,
      directHits: this.#directHits,
      nativeHits: 0,
    };
  }

  match(target: string, rawHeaders: readonly string[]): DirectMatch | undefined {
    const candidates = this.#direct.find(target, rawHeaders);
    if (candidates.length === 0) return undefined;
    const now = performance.now();
    const [newest] = candidates
      .filter((stored) => !this.#dropIfExpired(stored, now))
      .sort((a, b) => b.storedAt - a.storedAt);
    if (!newest) return undefined;

    const { id, status, headers, body, storedAt } = newest;
    // Reading an entry marks it as recently used.
    this.#entries.get(id);
    this.#directHits++;
    return { status, headers, body, ageSeconds: Math.floor((now - storedAt) / 1000) };
  }

  close(): void {
    this.#maxBytes = 0;
    this.#entries.clear();
  }

  #dropIfExpired(stored: Stored, now: number): boolean {
    return now >= stored.expiresAt && this.#entries.delete(stored.id);
  }

  #purge(): void {
    const now = performance.now();
    for (const stored of [...this.#entries.values()]) this.#dropIfExpired(stored, now);
  }

  #forget(stored: Stored): void {
    stored.unindex?.();
    const variants = this.#variants.get(stored.key);
    variants?.delete(stored);
    if (variants?.size === 0) this.#variants.delete(stored.key);
  }
}

function idOf(key: string, variant: string): string {
  return `${key.length}:${key}${variant}`;
}

function sizeOf({ key, variant, meta, body, direct }: StaticEntry): number {
  const texts = direct ? [direct.target, ...direct.when.flat(), ...direct.headers.flat()] : [];
  const directBytes = texts.reduce((sum, text) => sum + (text?.length ?? 0), 0);
  return BOOKKEEPING_BYTES + 2 * (key.length + variant.length + meta.length) + directBytes + body.length;
}
