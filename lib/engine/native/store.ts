import { STATUS_CODES } from 'node:http';
import { LRUCache } from 'lru-cache';
import { encodeValue } from '../conditions';
import { directHeaders, headerValues, notModifiedHeaders } from '../direct-headers';
import type { DerivedEntry, DirectAnswer, StaticEntry, StaticStore, StaticStoreStats } from '../static-store';
import type { Addon, CatalogHandle, DirectParts, EntryParts } from './addon';

const NOT_DIRECT: DirectParts = ['', '', '', '', '', ''];

/** In the order of `fw_kind`. */
const KINDS = [undefined, 'personal', 'pass'];

const MAX_COPIED_BYTES = 4 * 1024 * 1024;
const BOOKKEEPING_BYTES = 400;

type Copy = Pick<StaticEntry, 'meta' | 'body'>;

/** A store in C memory. */
export class NativeStore implements StaticStore {
  readonly #addon: Addon;
  readonly #catalog: CatalogHandle;
  readonly #index: number;
  readonly #onDirect: () => void;
  /** The entries that JavaScript has read lately, by serial. Only C says whether one may still be given. */
  readonly #copies = new LRUCache<number, Copy>({
    maxSize: MAX_COPIED_BYTES,
    sizeCalculation: ({ meta, body }) => BOOKKEEPING_BYTES + 2 * meta.length + body.length,
  });

  constructor(addon: Addon, catalog: CatalogHandle, maxBytes: number, onDirect: () => void) {
    this.#addon = addon;
    this.#catalog = catalog;
    this.#index = addon.addStore(catalog, maxBytes);
    this.#onDirect = onDirect;
  }

  get(key: string, variant: string): Copy | undefined {
    const serial = this.#addon.getSerial(this.#catalog, this.#index, key, variant);
    if (serial === undefined) return undefined;
    const known = this.#copies.get(serial);
    if (known) return known;
    const found = this.#addon.getEntry(this.#catalog, this.#index, key, variant);
    if (!found) return undefined;
    const copy = { meta: found[0], body: found[1] };
    this.#copies.set(serial, copy);
    return copy;
  }

  set(entry: StaticEntry): boolean {
    if (entry.direct) this.#onDirect();
    return this.#addon.setEntry(
      this.#catalog,
      this.#index,
      Math.ceil(entry.ttlMs),
      KINDS.indexOf(entry.kind),
      ...entryParts(entry),
    );
  }

  setDerived(entry: DerivedEntry, baseVariant: string): boolean {
    if (entry.direct) this.#onDirect();
    return this.#addon.setDerived(this.#catalog, this.#index, baseVariant, ...entryParts(entry));
  }

  has(key: string, variant: string): boolean {
    return this.#addon.hasEntry(this.#catalog, this.#index, key, variant);
  }

  setLease(endsAt: number): void {
    this.#addon.setLease(this.#catalog, this.#index, endsAt);
  }

  delete(key: string): void {
    this.#addon.deleteKey(this.#catalog, this.#index, key);
  }

  deleteVariant(key: string, variant: string): void {
    this.#addon.deleteVariant(this.#catalog, this.#index, key, variant);
  }

  keys(): string[] {
    return this.#addon.listKeys(this.#catalog, this.#index);
  }

  stats(): StaticStoreStats {
    const [entries, bytes, directHits, nativeHits] = this.#addon.readStats(this.#catalog, this.#index);
    return { entries, bytes, directHits, nativeHits };
  }
}

function entryParts({ key, variant, meta, body, direct }: DerivedEntry): EntryParts {
  const parts = direct && isReachable(direct) ? directParts(direct, body) : NOT_DIRECT;
  return [key, variant, meta, ...parts, body];
}

/** No request holds these characters, and squeezed into lines of Latin-1 they could match one that differs. */
function isReachable({ target, when }: DirectAnswer): boolean {
  return !/[\n\u0100-\uffff]/.test(target + when.flat().join(''));
}

function directParts(direct: DirectAnswer, body: Buffer): DirectParts {
  const headers = directHeaders(direct, body);
  return [
    direct.target,
    direct.when.map(([name]) => `${name}\n`).join(''),
    direct.when.map(([, value]) => encodeValue(value)).join(''),
    headerValues(headers, 'etag')[0] ?? '',
    formatHead(direct.status, headers),
    formatHead(304, notModifiedHeaders(headers, direct.alsoIn304)),
  ];
}

function formatHead(status: number, headers: readonly string[]): string {
  const fields = headers.map((text, index) => text + (index % 2 === 0 ? ': ' : '\r\n'));
  return `HTTP/1.1 ${status} ${STATUS_CODES[status] ?? 'unknown'}\r\n${fields.join('')}`;
}

export function parseHead(head: string): { status: number; headers: string[] } {
  const [statusLine, ...fields] = head.slice(0, -2).split('\r\n');
  const headers: string[] = [];
  for (const field of fields) {
    const colon = field.indexOf(':');
    headers.push(field.slice(0, colon), field.slice(colon + 2));
  }
  return { status: Number(statusLine!.split(' ')[1]), headers };
}
