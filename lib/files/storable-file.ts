import type { BigIntStats } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { BYTES, type Output, type ResponseBody } from '../http/response';
import { addValidators, type FileOptions, FileResponse, typeOf } from '../responses/file';
import { openFile } from '../responses/open-file';
import { versionOf } from './file-watcher';

/** The kernel stamps files by a clock that ticks at least this often. Two writes in one tick get the same time. */
const CLOCK_TICK_MS = 20;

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
    addValidators(response, whole.stats);
    response.headers['accept-ranges'] = 'bytes';
    response.headers['content-type'] ??= typeOf(path) || BYTES;
    this.#storing.onRead(whole.stats);
    return whole.body;
  }

  /** Undefined if the file is too large, or is being written. */
  async #read(path: string): Promise<{ body: Buffer; stats: BigIntStats } | undefined> {
    const { handle, stats } = await openFile(path, this.#root);
    try {
      if (stats.size > this.#storing.maxSize) return undefined;
      // Once the tick of its last change is over, any further write gives the file another version.
      const isNew = Math.abs(Date.now() - Number(stats.ctimeMs)) < CLOCK_TICK_MS;
      if (isNew) await sleep(CLOCK_TICK_MS);
      const body = await handle.readFile();
      const isUnchanged = versionOf(await handle.stat({ bigint: true })) === versionOf(stats);
      return isUnchanged ? { body, stats } : undefined;
    } finally {
      await handle.close();
    }
  }
}
