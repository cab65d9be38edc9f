export type MaybePromise<T> = T | PromiseLike<T>;

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | undefined)?.then === 'function';
}

/** `await` that makes no promise when the value is already there. */
export function after<T, R>(value: MaybePromise<T>, next: (value: T) => MaybePromise<R>): MaybePromise<R> {
  return isThenable(value) ? Promise.resolve(value as PromiseLike<T>).then(next) : next(value as T);
}

/** `try`/`catch` over a step that may or may not be asynchronous. */
export function attempt<T>(step: () => MaybePromise<T>, recover: (error: unknown) => MaybePromise<T>): MaybePromise<T> {
  let result: MaybePromise<T>;
  try {
    result = step();
  } catch (error) {
    return recover(error);
  }
  return isThenable(result) ? Promise.resolve(result as PromiseLike<T>).catch(recover) : result;
}

export function ignore(): void {}
