import { crc32 } from 'node:zlib';

const MOST = 1000;

/**
 * The keys whose last result could not be stored, so that no request for one waits for another in vain. Clients choose
 * the keys, so only the checksums of the latest are kept. A mistake costs a wait or a run, and never a wrong answer.
 */
export class UnstorableKeys {
  readonly #checksums = new Set<number>();

  has(key: string): boolean {
    return this.#checksums.has(crc32(key));
  }

  add(key: string): void {
    this.delete(key);
    this.#checksums.add(crc32(key));
    const [oldest] = this.#checksums;
    if (this.#checksums.size > MOST) this.#checksums.delete(oldest!);
  }

  delete(key: string): void {
    this.#checksums.delete(crc32(key));
  }
}
