import type { Condition } from './conditions';

/** What lets the engine answer a request by itself, before Fastify sees it. */
export interface DirectAnswer {
  /** The request target, byte for byte. With a `KEPT_QUERY` condition, only its path. */
  target: string;
  when: readonly Condition[];
  status: number;
  /** With `etag`, if it is a success. The engine adds `date`, `age`, `content-length` and the connection's own headers. */
  headers: readonly (readonly [name: string, value: string])[];
  /** The names of those headers that a 304 repeats, beyond the usual ones. */
  alsoIn304?: readonly string[] | undefined;
}

export interface StaticEntry {
  /** What `delete` and `keys` speak of. */
  key: string;
  /** Tells the entries of one key apart. */
  variant: string;
  /** Opaque to the store. */
  meta: string;
  body: Buffer;
  /** Infinity for no expiry. */
  ttlMs: number;
  /** With an empty target, it is sent only for a pass. */
  direct?: DirectAnswer;
  /**
   * A personal entry makes room for others first, and takes room only from its own kind. A pass is personal too. Its
   * conditions hold credentials, and a request that meets them gets the entry of its key whose variant is its `meta`.
   */
  kind?: 'personal' | 'pass';
}

/** An entry that is made from another of its key, and has that one's age, expiry and kind. */
export type DerivedEntry = Omit<StaticEntry, 'ttlMs' | 'kind'>;

/** Milliseconds on the clock of leases, which is monotonic and is the one that C reads. */
export function leaseClock(): number {
  const [seconds, nanoseconds] = process.hrtime();
  return seconds * 1000 + nanoseconds / 1e6;
}

export interface StaticStoreStats {
  entries: number;
  bytes: number;
  /** Answers that the engine gave by itself. */
  directHits: number;
  /** Those of them that the addon's thread sent, without JavaScript. */
  nativeHits: number;
}

/** An LRU of responses, bounded in bytes. After its engine has closed it is empty and keeps nothing. */
export interface StaticStore {
  /** The body may be the store's own, and must not be changed. */
  get(key: string, variant: string): Pick<StaticEntry, 'meta' | 'body'> | undefined;
  /** Replaces the entry of that key and variant. False when it is larger than the store. */
  set(entry: StaticEntry): boolean;
  /** Stores an entry that is served only while its base is there. False if the base is absent, or both do not fit. */
  setDerived(entry: DerivedEntry, baseVariant: string): boolean;
  /** Copies nothing, and does not count as a use. */
  has(key: string, variant: string): boolean;
  /** From this `leaseClock()` time on, the store gives no entry, until a later time is set. At first there is none. */
  setLease(endsAt: number): void;
  /** Drops every variant of a key. No request read after it returns gets one of them. */
  delete(key: string): void;
  deleteVariant(key: string, variant: string): void;
  keys(): string[];
  stats(): StaticStoreStats;
}
