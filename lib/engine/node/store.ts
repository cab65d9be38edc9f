import type { DirectMatch } from '../catalog';
import { directHeaders, notModifiedHeaders } from '../direct-headers';
import {
  type DerivedEntry,
  leaseClock,
  type StaticEntry,
  type StaticStore,
  type StaticStoreStats,
} from '../static-store';
import { DirectIndex } from './direct-index';
import { TwoLrus } from './two-lrus';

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
  alsoIn304: readonly string[] | undefined;
  size: number;
  isPersonal: boolean;
  isPass: boolean;
  /** Higher for an entry that was stored later. */
  serial: number;
  base?: Stored;
  derived?: Set<Stored>;
  unindex?: () => void;
}

/** The store of the Node engine. */
export class MemoryStore implements StaticStore {
  readonly #entries: TwoLrus<Stored>;
  readonly #variants = new Map<string, Set<Stored>>();
  readonly #direct = new DirectIndex<Stored>();
  #directHits = 0;
  #serial = 0;
  #leaseEndsAt = Infinity;

  constructor(maxBytes: number) {
    this.#entries = new TwoLrus(maxBytes, (stored) => this.#forget(stored));
  }

  get hasDirect(): boolean {
    return !this.#direct.isEmpty;
  }

  get(key: string, variant: string): Pick<StaticEntry, 'meta' | 'body'> | undefined {
    if (this.#hasLeaseEnded()) return undefined;
    const stored = this.#entries.get(idOf(key, variant));
    if (!stored || this.#dropIfExpired(stored, performance.now())) return undefined;
    this.#markRecent(stored);
    return { meta: stored.meta, body: stored.body };
  }

  set(entry: StaticEntry): boolean {
    this.#entries.delete(idOf(entry.key, entry.variant));
    if (!this.#entries.hasRoom(sizeOf(entry), entry.kind !== undefined)) return false;
    const storedAt = performance.now();
    this.#add(entry, storedAt, storedAt + (entry.ttlMs > 0 ? entry.ttlMs : 0), entry.kind);
    return true;
  }

  setDerived(entry: DerivedEntry, baseVariant: string): boolean {
    const base = this.#entries.get(idOf(entry.key, baseVariant));
    if (!base || base.base || entry.variant === baseVariant) return false;
    if (!this.#entries.hasRoom(base.size + sizeOf(entry), base.isPersonal)) return false;
    this.#entries.delete(idOf(entry.key, entry.variant));
    const derived = this.#add(entry, base.storedAt, base.expiresAt, base.isPersonal ? 'personal' : undefined);
    derived.base = base;
    base.derived ??= new Set();
    base.derived.add(derived);
    this.#markRecent(base);
    return true;
  }

  has(key: string, variant: string): boolean {
    const stored = this.#entries.peek(idOf(key, variant));
    return stored !== undefined && performance.now() < stored.expiresAt;
  }

  setLease(endsAt: number): void {
    this.#leaseEndsAt = endsAt;
  }

  delete(key: string): void {
    for (const { id } of this.#variants.get(key) ?? []) this.#entries.delete(id);
  }

  deleteVariant(key: string, variant: string): void {
    this.#entries.delete(idOf(key, variant));
  }

  keys(): string[] {
    this.#purge();
    return [...this.#variants.keys()];
  }

  stats(): StaticStoreStats {
    this.#purge();
    return {
      entries: this.#entries.size,
      bytes: this.#entries.bytes,
      directHits: this.#directHits,
      nativeHits: 0,
    };
  }

  match(target: string, rawHeaders: readonly string[]): DirectMatch | undefined {
    const candidates = this.#direct.find(target, rawHeaders);
    if (candidates.length === 0 || this.#hasLeaseEnded()) return undefined;
    const now = performance.now();
    const [newest] = candidates
      .filter((stored) => !this.#dropIfExpired(stored, now))
      .sort((a, b) => b.serial - a.serial);
    const answer = newest?.isPass ? this.#entries.peek(idOf(newest.key, newest.meta)) : newest;
    if (!newest || !answer || now >= answer.expiresAt) return undefined;

    const { status, headers, alsoIn304, body, storedAt } = answer;
    if (newest.isPass) this.#markRecent(newest);
    this.#markRecent(answer);
    this.#directHits++;
    const ageSeconds = Math.floor((now - storedAt) / 1000);
    return { status, headers, body, ageSeconds, notModifiedHeaders: () => notModifiedHeaders(headers, alsoIn304) };
  }

  close(): void {
    this.#entries.maxBytes = 0;
    this.#entries.clear();
  }

  #add(entry: DerivedEntry, storedAt: number, expiresAt: number, kind: StaticEntry['kind']): Stored {
    const { key, meta, direct } = entry;
    const id = idOf(key, entry.variant);
    const size = sizeOf(entry);
    // A small Buffer is a view of a shared pool, all of which it would keep alive.
    const body = Buffer.allocUnsafeSlow(entry.body.length);
    body.set(entry.body);
    const status = direct?.status ?? 0;
    const headers = direct ? directHeaders(direct, body) : [];
    const alsoIn304 = direct?.alsoIn304;
    const serial = this.#serial++;
    const kinds = { isPersonal: kind !== undefined, isPass: kind === 'pass' };
    const stored: Stored = {
      id,
      key,
      meta,
      body,
      storedAt,
      expiresAt,
      status,
      headers,
      alsoIn304,
      size,
      serial,
      ...kinds,
    };
    this.#entries.add(stored);
    this.#variants.set(key, (this.#variants.get(key) ?? new Set<Stored>()).add(stored));
    stored.unindex = direct?.target ? this.#direct.add(direct, stored, stored.isPass) : undefined;
    return stored;
  }

  #hasLeaseEnded(): boolean {
    return this.#leaseEndsAt !== Infinity && leaseClock() >= this.#leaseEndsAt;
  }

  #markRecent({ id, base }: Stored): void {
    // Reading an entry marks it as recently used.
    this.#entries.get(id);
    if (base) this.#entries.get(base.id);
  }

  #dropIfExpired(stored: Stored, now: number): boolean {
    return now >= stored.expiresAt && this.#entries.delete(stored.id);
  }

  #purge(): void {
    const now = performance.now();
    for (const stored of this.#entries.values()) this.#dropIfExpired(stored, now);
  }

  #forget(stored: Stored): void {
    stored.unindex?.();
    stored.base?.derived?.delete(stored);
    // They are expired rather than deleted, because the LRU is in the middle of a change.
    for (const derived of stored.derived ?? []) {
      derived.expiresAt = 0;
      derived.base = undefined;
    }
    const variants = this.#variants.get(stored.key);
    variants?.delete(stored);
    if (variants?.size === 0) this.#variants.delete(stored.key);
  }
}

function idOf(key: string, variant: string): string {
  return `${key.length}:${key}${variant}`;
}

function sizeOf({ key, variant, meta, body, direct }: DerivedEntry): number {
  const texts = direct ? [direct.target, ...direct.when.flat(), ...direct.headers.flat()] : [];
  const directBytes = texts.reduce((sum, text) => sum + (text?.length ?? 0), 0);
  return BOOKKEEPING_BYTES + 2 * (key.length + variant.length + meta.length) + directBytes + body.length;
}
