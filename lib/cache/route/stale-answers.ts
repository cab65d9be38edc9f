import { AsyncResource } from 'node:async_hooks';
import type { Context } from '../../http/context';
import type { HttpResponse } from '../../http/response';
import type { MiddlewareStack } from '../../pipeline/middleware-stack';
import { after, attempt, type MaybePromise } from '../../support';
import { type Entry, fromEntry, revalidated } from './entry';
import type { Fallback } from '../cacheable-work';
import type { Reads } from './reads';

export function fromStaleEntry(entry: Entry, ctx: Context, stack: MiddlewareStack): HttpResponse {
  return revalidated(fromEntry(entry, 'STALE', ctx, stack), ctx, stack);
}

export function isStaleAnswer({ headers }: HttpResponse): boolean {
  return headers['x-cache'] === 'STALE';
}

/** Runs the handler, and gives the stale answer in place of a 5xx. */
export function answerOrFallBack(
  ctx: Context,
  stack: MiddlewareStack,
  handler: () => MaybePromise<HttpResponse>,
  fallback: Fallback,
): MaybePromise<HttpResponse> {
  const { exchange } = ctx;
  const reads = exchange.watcher as Reads;
  const earlierHeaders = structuredClone(exchange.headers);
  // Only the exception handlers know whether an error is a failure or a refusal.
  const recover = (error: unknown): MaybePromise<HttpResponse> => {
    if (exchange.isAnsweredRaw && !exchange.isAnswered) throw error;
    reads.pause();
    // What they make of an error is never stored, whatever its status.
    exchange.isPrivate = true;
    return stack.recover(ctx, error);
  };

  return after(attempt(handler, recover), (response) => {
    if (response.status < 500) return response;
    reads.pause();
    return after(fallback(), (entry) => {
      if (!entry) return response;
      ctx.log.warn(`GET ${ctx.handler.path} failed with status ${response.status}, so its stale answer stays in use`);
      exchange.headers = earlierHeaders;
      const stale = fromStaleEntry(entry, ctx, stack);
      stale.background = response.background;
      return stale;
    });
  });
}

/**
 * Runs a refresh as a background task of the request. Its request-scoped services then last until the refresh has
 * ended, and a shutdown waits for it.
 */
export function scheduleRefresh({ exchange }: Context, refresh: () => MaybePromise<unknown>): void {
  const task = (): MaybePromise<unknown> => {
    exchange.forgetRawReply();
    return refresh();
  };
  // The handler must find what middleware has put in an AsyncLocalStorage.
  exchange.addBackground(AsyncResource.bind(task));
}
