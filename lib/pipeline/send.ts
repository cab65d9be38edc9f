import type { Context } from '../http/context';
import { type BackgroundTask, forbidsBody, type HttpResponse } from '../http/response';
import { StreamBody } from '../http/stream-body';

async function runAll(ctx: Context, tasks: readonly BackgroundTask[], failure: string): Promise<void> {
  for (const task of tasks) {
    try {
      await task();
    } catch (error) {
      ctx.log.error({ err: error }, failure);
    }
  }
}

/** Runs background tasks, and then the request's clean-up, once the response is over. */
export function scheduleAfterwards(ctx: Context, background?: HttpResponse['background']): void {
  const { exchange } = ctx;
  if (!background && !exchange.cleanups) return;
  // Tracked from now, so that a shutdown which begins before the response ends still waits.
  const over = new Promise<void>((resolve) => exchange.onClose(resolve));
  ctx.setup.lifetime.track(
    over.then(async () => {
      await runAll(ctx, [background ?? []].flat(), 'A background task failed');
      await runAll(ctx, exchange.cleanups?.splice(0).reverse() ?? [], 'The clean-up after a request failed');
    }),
  );
}

/** Hands a rendered response to Fastify, whose plugins' `onSend` hooks still see it. */
export function send(ctx: Context, response: HttpResponse): void {
  const { reply } = ctx.exchange;
  scheduleAfterwards(ctx, response.background);
  // The handler answered through `ctx.raw`.
  if (reply.sent || reply.raw.headersSent) return;
  const { content, headers, status } = response;
  for (const name in headers) {
    const value = headers[name]!;
    const present = name === 'vary' ? reply.getHeader(name) : undefined;
    // Fastify keeps a list that it is given, and adds to it.
    reply.header(name, present ? `${present}, ${value}` : typeof value === 'string' ? value : [...value]);
  }
  reply.code(status);
  // Middleware may have changed the status since rendering.
  if (forbidsBody(status)) reply.removeHeader('content-type').removeHeader('content-length').send();
  // Fastify would take a stream whose client has left for one that failed.
  else if (content instanceof StreamBody && ctx.exchange.closed) reply.send();
  else reply.send(content);
}
