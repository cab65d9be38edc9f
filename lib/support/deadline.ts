import { isThenable, type MaybePromise } from './maybe-async';

/** Gives what `work` gives, or what `late` does if that takes more than `ms`. */
export function within<T, Late>(ms: number, work: MaybePromise<T>, late: () => Late): MaybePromise<T | Late> {
  if (!isThenable(work)) return work;
  let timer: NodeJS.Timeout;
  // After the event loop was blocked, timers run before the answer that is waiting in the socket is read.
  const expiry = new Promise<void>((resolve) => {
    timer = setTimeout(() => setImmediate(resolve), Math.min(ms, 2 ** 31 - 1));
  });
  return Promise.race([work as PromiseLike<T>, expiry.then(late)]).finally(() => clearTimeout(timer));
}

/** Fails if `work` takes more than `ms`. */
export function byDeadline<T>(ms: number, work: MaybePromise<T>): MaybePromise<T> {
  return within(ms, work, () => {
    throw new Error(`No answer within ${ms} ms`);
  });
}
