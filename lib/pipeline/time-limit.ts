import { ServiceUnavailable } from '../errors';
import type { Context } from '../http/context';
import { HttpResponse } from '../http/response';
import { discard } from '../http/streams';
import type { Level } from '../routing/level';
import { after, isThenable, type MaybePromise, within } from '../support';

const LATE = Symbol('late');

/** As `performance.now()` times. A request's guards and its handler share one. */
const deadlines = new WeakMap<Context, number>();

/** Infinity where there is no limit. */
export function handlerTimeoutAt({ chain }: Level): number {
  const ms = chain.map(({ options }) => options.limits?.handlerTimeoutMs).findLast((each) => each !== undefined);
  return ms ?? Infinity;
}

/** Frees what work gives after its request was answered, and logs a failure that the abort did not cause. */
function disown(ctx: Context, work: PromiseLike<unknown>, timeout: Error): void {
  const failed = (error: unknown): void => {
    const { name, cause } = (error ?? {}) as Error;
    if (error === timeout || cause === timeout || name === 'AbortError') return;
    ctx.reportUnexpected(error, 'A request failed after it had timed out');
  };
  work.then(discardResult, failed);
}

function discardResult(value: unknown): void {
  discard(value instanceof HttpResponse ? value.content : value);
}

function timeOut(ctx: Context, work: PromiseLike<unknown>, ms: number): never {
  const timeout = new ServiceUnavailable('The request took too long.');
  ctx.log.warn(`${ctx.request.method} ${ctx.handler.path} passed limits.handlerTimeoutMs (${ms} ms)`);
  disown(ctx, work, timeout);
  ctx.exchange.timeout = timeout;
  ctx.exchange.aborter.abort(timeout);
  throw timeout;
}

/** Makes a step fail with 503 once its request has taken `ms`. A synchronous step costs no timer. */
export function withTimeLimit<T>(ms: number, step: (ctx: Context) => MaybePromise<T>): typeof step {
  if (ms === Infinity) return step;
  return (ctx) => {
    const deadline = deadlines.get(ctx) ?? performance.now() + ms;
    deadlines.set(ctx, deadline);
    const work = step(ctx);
    if (!isThenable(work)) return work;
    const first = within(Math.max(deadline - performance.now(), 0), work, (): typeof LATE => LATE);
    return after(first, (result) => {
      if (result !== LATE) return result as T;
      // An answer that has begun cannot become a 503.
      return ctx.exchange.isAnsweredRaw ? (work as PromiseLike<T>) : timeOut(ctx, work, ms);
    });
  };
}

/** After the 503 a handler does not begin, and does not succeed, so that a transaction around it rolls back. */
export function unlessTimedOut(handler: (ctx: Context, args: unknown[]) => unknown): typeof handler {
  return (ctx, args) => {
    const { exchange } = ctx;
    if (exchange.timeout) throw exchange.timeout;
    return after(handler(ctx, args), (value) => {
      if (!exchange.timeout) return value;
      discardResult(value);
      throw exchange.timeout;
    });
  };
}
