// Middleware and plugins may grant a hit freshness after it has left the cache, and its `Age` must not use that up.
import type { FastifyReply } from 'fastify';
import type { Context } from '../../http/context';
import { grantsFreshness } from '../../http/freshness';
import type { HttpResponse } from '../../http/response';

/** For a response that has been through the middleware. */
export function keepFresh(response: HttpResponse, { exchange }: Context): void {
  const { headers } = response;
  if (headers.age === undefined || headers['x-cache'] !== 'HIT') return;
  const isGranted =
    grantsFreshness((name) => headers[name]) ||
    grantsFreshness((name) => exchange.headers?.[name] ?? exchange.replyIfMade?.getHeader(name));
  if (isGranted) headers.age = '0';
}

/** For a reply that has been through the plugins' `onSend` hooks. */
export function keepReplyFresh(reply: FastifyReply): void {
  if (!reply.hasHeader('age') || reply.getHeader('x-cache') !== 'HIT') return;
  if (grantsFreshness((name) => reply.getHeader(name))) reply.header('age', '0');
}
