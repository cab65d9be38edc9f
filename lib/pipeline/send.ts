import type { Context } from '../http/context';
import { forbidsBody, type HttpResponse } from '../http/response';
import { StreamBody } from '../http/stream-body';
import { copyBytes } from '../support';

/** Sends a rendered response on the fast lane, if its request is still there and it is a plain one. */
export function send(ctx: Context, response: HttpResponse): void {
  const { exchange } = ctx;
  exchange.answered(response.background);
  if (exchange.light?.respond(response.status, response.headers, response.content)) exchange.sentWhole(response.status);
  else sendThroughFastify(ctx, response);
}

/** The plugins' `onSend` hooks still see the response. */
function sendThroughFastify(ctx: Context, response: HttpResponse): void {
  const { reply } = ctx.exchange;
  if (ctx.exchange.isAnsweredRaw || reply.sent || reply.raw.headersSent) return;
  const { content, headers, status } = response;
  for (const name in headers) {
    const value = headers[name]!;
    const present = name === 'vary' ? reply.getHeader(name) : undefined;
    if (present) reply.header(name, `${present}, ${value}`);
    // A list is copied, since Fastify keeps the one that it is given and adds to it.
    else reply.header(name, typeof value === 'string' ? value : [...value]);
  }
  reply.code(status);
  // Middleware may have changed the status since rendering.
  if (forbidsBody(status)) reply.removeHeader('content-type').removeHeader('content-length').send();
  // Fastify would take a stream whose client has left for one that failed.
  else if (content instanceof StreamBody && ctx.exchange.closed) reply.send();
  // Plugins, and whatever wraps Node's response, may change what they are given.
  else if (ctx.exchange.storedBody?.hasLent(content)) reply.send(copyBytes(content));
  else reply.send(content);
}
