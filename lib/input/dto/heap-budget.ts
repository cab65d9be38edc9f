import { getHeapStatistics } from 'node:v8';
import { HttpException } from '../../errors';

/** So many instances are too few to matter, which spares an everyday input the measuring. */
const INSTANCES_PER_LOOK = 512;
/** V8's limit includes the young generation, where nothing can stay, and other requests need room too. */
const SHARE_OF_FREE_HEAP = 1 / 3;

/**
 * Bounds the memory of the instances that one input makes. Deleting a field may turn an instance into a hash table of a
 * kilobyte or more, for the three bytes of `{},`. Whether it does depends on the class and on V8, so this measures.
 */
export class HeapBudget {
  #count = 0;
  #ceiling: number | undefined;

  countInstance(): void {
    if (++this.#count % INSTANCES_PER_LOOK !== 0) return;
    const { used_heap_size: used, heap_size_limit: limit } = getHeapStatistics();
    // A collection may since have freed what earlier requests left, and that room is not this input's to take.
    this.#ceiling = Math.min(this.#ceiling ?? Infinity, used + (limit - used) * SHARE_OF_FREE_HEAP);
    if (used > this.#ceiling)
      throw new HttpException('The request has more objects than the server has memory for.', { status: 413 });
  }
}
