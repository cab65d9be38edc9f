import { createHash, hash } from 'node:crypto';
import type { BigIntStats } from 'node:fs';
import { LRUCache } from 'lru-cache';
import { type OpenFile, readPieces } from './open-file';

/** The kernel stamps files by a clock that ticks at least this often. Two writes in one tick get the same time. */
export const CLOCK_TICK_MS = 20;
/** Hashing a larger file would hold up the first byte of its answer for too long. */
const MAX_HASHED_SIZE = 16 * 1024 * 1024;
const TAG_LENGTH = 27;

/** By version. */
const tags = new LRUCache<string, Promise<string>>({ max: 10_000 });

/** Differs after a write, a replacement, or a change of permissions, even if the size and `mtime` are kept. */
export function versionOf({ dev, ino, size, mtimeNs, ctimeNs }: BigIntStats): string {
  return `${dev} ${ino} ${size} ${mtimeNs} ${ctimeNs}`;
}

export function changedThisTick({ ctimeMs }: BigIntStats): boolean {
  return Math.abs(Date.now() - Number(ctimeMs)) < CLOCK_TICK_MS;
}

/** Some file systems keep whole seconds, or every second one, so a further write this soon would not show. */
export function mayChangeUnseen({ ctimeNs, ctimeMs }: BigIntStats): boolean {
  return ctimeNs % 1_000_000_000n === 0n && Math.abs(Date.now() - Number(ctimeMs)) < 3000;
}

function asTag(digest: string): string {
  return `"${digest.slice(0, TAG_LENGTH)}"`;
}

async function hashFile({ handle, stats }: OpenFile, body: Buffer | undefined): Promise<string> {
  const sha = createHash('sha256');
  const chunks = body ? [body] : readPieces(handle, [{ start: 0, end: Number(stats.size) - 1 }]);
  for await (const chunk of chunks) sha.update(chunk);
  return asTag(sha.digest('base64url'));
}

/**
 * A file's ETag, which comes from its bytes, since a deployment may keep both its size and its `mtime`. They are hashed
 * once for each version. `body` spares reading them, if the caller has done so.
 */
export async function tagOfFile(file: OpenFile, body?: Buffer): Promise<string> {
  const { stats } = file;
  // Without the device and inode, which differ between machines that mount the same storage.
  if (stats.size > MAX_HASHED_SIZE)
    return asTag(hash('sha256', `${stats.size} ${stats.mtimeNs} ${stats.ctimeNs}`, 'base64url'));
  if (changedThisTick(stats) || mayChangeUnseen(stats)) return hashFile(file, body);

  const version = versionOf(stats);
  // Another request's reading fails if its client leaves, since that closes its handle.
  const tag = tags.get(version)?.catch(() => hashFile(file, body)) ?? hashFile(file, body);
  tags.set(version, tag);
  return tag;
}
