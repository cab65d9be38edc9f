import type { BigIntStats } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { BYTES, type Output, type ResponseBody } from '../http/response';
import { addLastModified, type FileOptions, FileResponse, typeOf } from '../responses/file';
import { changedThisTick, CLOCK_TICK_MS, tagOfFile, versionOf } from '../responses/file-version';
import { openFile } from '../responses/open-file';

export interface Storing {
  readonly maxSize: number;
  /** Called with the version of the file that was read. */
  onRead(stats: BigIntStats): void;
}

/** A file that is read whole, so that a cache can store it. One that is too large is streamed like any other. */
export class StorableFile extends FileResponse {
  readonly #root: string;
  readonly #storing: Storing;

  constructor(path: string, options: FileOptions & { root: string }, storing: Storing) {
    super(path, options);
    this.#root = options.root;
    this.#storing = storing;
  }

  override async render(path: string, output: Output): Promise<ResponseBody> {
    const whole = await this.#read(path);
    if (!whole) return super.render(path, output);
    const { response } = output;
    response.headers.etag ??= whole.etag;
    addLastModified(response, whole.stats);
    response.headers['accept-ranges'] = 'bytes';
    response.headers['content-type'] ??= typeOf(path) || BYTES;
    this.#storing.onRead(whole.stats);
    return whole.body;
  }

  /** Undefined if the file is too large, or is being written. */
  async #read(path: string): Promise<{ body: Buffer; stats: BigIntStats; etag: string } | undefined> {
    const { handle, stats } = await openFile(path, this.#root);
    try {
      if (stats.size > this.#storing.maxSize) return undefined;
      // Once the tick of its last change is over, any further write gives the file another version.
      if (changedThisTick(stats)) await sleep(CLOCK_TICK_MS);
      const body = await handle.readFile();
      const isUnchanged = versionOf(await handle.stat({ bigint: true })) === versionOf(stats);
      return isUnchanged ? { body, stats, etag: await tagOfFile({ handle, stats }, body) } : undefined;
    } finally {
      await handle.close();
    }
  }
}
