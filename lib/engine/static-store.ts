/** What lets the engine answer a request by itself, before Fastify sees it. */
export interface DirectAnswer {
  /** The request target, byte for byte. */
  target: string;
  /** Lower-case request headers or `HOST_NAME`, each with the exact value that it must have; undefined means absent. */
  when: readonly (readonly [name: string, value: string | undefined])[];
  status: number;
  /** With `etag`. The engine adds `date`, `age`, `content-length` and the connection's own headers. */
  headers: readonly (readonly [name: string, value: string])[];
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
  direct?: DirectAnswer;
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
  /** Drops every variant of a key. No request read after it returns gets one of them. */
  delete(key: string): void;
  keys(): string[];
  stats(): StaticStoreStats;
}
