import type { Context } from './context';

/**
 * One value for each request, which ends with the request. A WeakMap would do the same, but its values survive minor
 * collections, so one that refers to its request carries the whole request into the old generation.
 */
export class RequestSlot<T> {
  get({ exchange }: Context): T | undefined {
    return exchange.slots?.get(this) as T | undefined;
  }

  set({ exchange }: Context, value: T): void {
    exchange.slots ??= new Map();
    exchange.slots.set(this, value);
  }
}
