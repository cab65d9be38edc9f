import type { BigIntStats } from 'node:fs';
import { stat } from 'node:fs/promises';
import type { Fill } from '../cache/route/source';
import { StaticCache } from '../cache/static/static-cache';
import { mayChangeUnseen, versionOf } from '../responses/file-version';
import { type Logger, within } from '../support';

/** The pause between two checks and the time that one may take add up to less than a second. */
const PAUSE_MS = 500;
const CHECK_TIMEOUT_MS = 400;
const MAX_FILES = 1000;
/** A file has a key for each query that it is asked for with, and anyone can make those up. */
const MAX_KEYS_PER_FILE = 16;
/** Entries expire, so that a file that nobody asks for gives up its place, and an idle server stops checking. */
const WATCHED_TTL_MS = 600_000;
/** A file is watched for longer than its entry lives, since compressing the entry delays its storing. */
const STORING_ALLOWANCE_MS = 60_000;
const UNWATCHED_TTL_MS = 500;

interface WatchedFile {
  readonly path: string;
  readonly version: string;
  /** By key. */
  readonly fills: Map<string, Fill>;
  readonly log: Logger;
  /** A `performance.now()` time. */
  watchUntil: number;
}

function versionAt(path: string): Promise<string | undefined> {
  return stat(path, { bigint: true }).then(versionOf, () => undefined);
}

/**
 * Invalidates the entries of files that have changed on disk.
 *
 * It polls, because `fs.watch` misses a link that is pointed at a new release, and writes on network and container
 * mounts. The work is bounded by watching only so many files: the entries of all others expire within a second.
 */
export class FileWatcher {
  /** By version and path, since a new version may be read before the old one is found to be gone. */
  readonly #files = new Map<string, WatchedFile>();
  #timer: NodeJS.Timeout | undefined;
  #isStopped = false;

  /** Sees to it that the fill's entry outlives this version of the file by less than a second. */
  track(path: string, stats: BigIntStats, fill: Fill, log: Logger): void {
    // Another kind of cache may keep an entry after the process that would watch its file has ended.
    const canWatch = fill.cache instanceof StaticCache && !mayChangeUnseen(stats);
    const isWatched = canWatch && this.#watch(path, versionOf(stats), fill, log);
    fill.ttlMs = Math.min(fill.ttlMs, isWatched ? WATCHED_TTL_MS : UNWATCHED_TTL_MS);
  }

  stop(): void {
    this.#isStopped = true;
    clearTimeout(this.#timer);
    this.#files.clear();
  }

  /** False if there is no room. */
  #watch(path: string, version: string, fill: Fill, log: Logger): boolean {
    const id = `${version} ${path}`;
    if (this.#isStopped || (!this.#files.has(id) && this.#files.size >= MAX_FILES)) return false;
    const file = this.#files.get(id) ?? { path, version, fills: new Map<string, Fill>(), log, watchUntil: 0 };
    if (!file.fills.has(fill.key) && file.fills.size >= MAX_KEYS_PER_FILE) return false;

    file.fills.set(fill.key, fill);
    file.watchUntil = performance.now() + WATCHED_TTL_MS + STORING_ALLOWANCE_MS;
    this.#files.set(id, file);
    this.#timer ??= this.#scheduleCheck();
    return true;
  }

  #scheduleCheck(): NodeJS.Timeout {
    return setTimeout(() => this.#check(), PAUSE_MS).unref();
  }

  async #check(): Promise<void> {
    const files = [...this.#files];
    const reading = Promise.all(files.map(([, { path }]) => versionAt(path)));
    // If the disk does not answer in time, every file counts as changed.
    const versions = await within(CHECK_TIMEOUT_MS, reading, () => []);
    if (this.#isStopped) return;

    const now = performance.now();
    for (const [index, [id, file]] of files.entries()) {
      const hasChanged = versions[index] !== file.version;
      if (hasChanged) this.#invalidate(file);
      if (hasChanged || file.watchUntil < now) this.#files.delete(id);
    }
    this.#timer = this.#files.size > 0 ? this.#scheduleCheck() : undefined;
  }

  #invalidate({ path, fills, log }: WatchedFile): void {
    for (const { cache, key } of fills.values()) {
      cache.invalidateStoredKey(key).catch((error: unknown) => {
        log.warn({ err: error }, `StaticFiles could not tell other processes that ${path} has changed.`);
      });
    }
  }
}
