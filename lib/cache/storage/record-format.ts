import { crc32 } from 'node:zlib';

/**
 * What a backend keeps under one key:
 *
 *     'FWC' | version (1 byte) | CRC-32 (4) | length of the JSON (4) | JSON | body
 *
 * Numbers are big-endian. The checksum covers the key, and all that follows the checksum.
 */
const MAGIC_AND_VERSION = Buffer.from('FWC\x01', 'latin1').readUInt32BE();
const CHECKED_FROM = 8;
const JSON_FROM = 12;

export interface StoredRecord<Meta> {
  /** `expiresAt` is a `Date.now()` time. It is finer than a backend's TTL, and holds where a backend ignores that. */
  meta: Meta & { expiresAt: number };
  body: Buffer;
}

function checksum(key: string, record: Buffer): number {
  return crc32(record.subarray(CHECKED_FROM), crc32(key));
}

export function encodeRecord<Meta>(key: string, { meta, body }: StoredRecord<Meta>): Buffer {
  const json = Buffer.from(JSON.stringify(meta));
  // Not from Node's shared pool, of which a long-lived slice would keep the whole.
  const record = Buffer.allocUnsafeSlow(JSON_FROM + json.length + body.length);
  record.writeUInt32BE(MAGIC_AND_VERSION);
  record.writeUInt32BE(json.length, CHECKED_FROM);
  json.copy(record, JSON_FROM);
  body.copy(record, JSON_FROM + json.length);
  record.writeUInt32BE(checksum(key, record), 4);
  return record;
}

/** Undefined for what is missing, expired, damaged, written by another program, or of another version. */
export function decodeRecord<Meta>(key: string, bytes: unknown): StoredRecord<Meta> | undefined {
  if (!ArrayBuffer.isView(bytes) || bytes.byteLength < JSON_FROM) return undefined;
  const record = Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  if (record.readUInt32BE() !== MAGIC_AND_VERSION || record.readUInt32BE(4) !== checksum(key, record)) return undefined;
  const bodyFrom = JSON_FROM + record.readUInt32BE(CHECKED_FROM);
  const meta = JSON.parse(record.toString('utf8', JSON_FROM, bodyFrom)) as StoredRecord<Meta>['meta'];
  return meta.expiresAt > Date.now() ? { meta, body: record.subarray(bodyFrom) } : undefined;
}
