import { randomUUID } from 'node:crypto';
import { after, attempt, byDeadline, ignore, type MaybePromise } from '../../support';
import { type Invalidation, matchesPattern } from '../keys';
import type { CacheBackend } from './backend';
import type { BackendConnection } from './backend-connection';
import { decodeRecord, encodeRecord } from './record-format';

const LAST_KEY = 'last invalidation';
const LAST_SECONDS = 3600;
const RUNNING_KEY = 'running invalidation';
/** Also how long a process that dies while it invalidates keeps others from storing. */
const RUNNING_SECONDS = 10;
const MOST_PASSES = 3;

interface Mark {
  id: string;
  /** Missing for an invalidation by tags. */
  pattern?: string;
}

/** What invalidations leave on a backend, to tell the handlers of every process that their input may be old. */
export class InvalidationMarks {
  constructor(
    private readonly connection: BackendConnection,
    private readonly backend: CacheBackend,
    private readonly timeoutMs: number,
  ) {}

  /** It changes before each invalidation deletes anything. */
  last(): MaybePromise<unknown> {
    return after(this.#read(LAST_KEY), (mark) => mark?.id);
  }

  /** Whether an invalidation that covers such an entry is half done. Ask once the entry's stamps are known. */
  isRunningFor(key: string, tags: readonly string[]): MaybePromise<boolean> {
    return after(this.#read(RUNNING_KEY), (mark) => {
      if (!mark) return false;
      return mark.pattern === undefined ? tags.length > 0 : matchesPattern(mark.pattern, key);
    });
  }

  begin(): MaybePromise<unknown> {
    return this.#write(LAST_KEY, { id: randomUUID() }, LAST_SECONDS);
  }

  /**
   * For an invalidation of many stamps. Halfway, a route that has lost its entry could be filled from a `@Cached` result
   * that is yet to go, so nothing that it covers is stored meanwhile. If its mark was lost, as to another invalidation,
   * it passes again, and each pass mends one more level of such nesting.
   */
  async inSteps({ pattern }: Invalidation, pass: () => MaybePromise<unknown>): Promise<void> {
    const id = randomUUID();
    for (let passes = 0; passes < MOST_PASSES; passes++) {
      await this.#write(RUNNING_KEY, { id, pattern }, RUNNING_SECONDS);
      await pass();
      const found = await byDeadline(this.timeoutMs, this.backend.get(RUNNING_KEY));
      if (decodeRecord<Mark>(RUNNING_KEY, found)?.meta.id !== id) continue;
      await byDeadline(this.timeoutMs, this.backend.delete(RUNNING_KEY));
      return;
    }
  }

  #read(key: string): MaybePromise<Mark | undefined> {
    return after(this.connection.read([key]), (found) => decodeRecord<Mark>(key, found?.[0])?.meta);
  }

  /** A server that is out of memory refuses this, and must still be invalidated. */
  #write(key: string, mark: Mark, seconds: number): MaybePromise<unknown> {
    const record = encodeRecord(key, {
      meta: { ...mark, expiresAt: Date.now() + seconds * 1000 },
      body: Buffer.alloc(0),
    });
    return attempt(() => byDeadline(this.timeoutMs, this.backend.set(key, record, seconds)), ignore);
  }
}
