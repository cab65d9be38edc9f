import { createHash } from 'node:crypto';
import { hasOtherCondition } from '../../engine/direct-answer';
import { KEPT_IN_304 } from '../../engine/direct-headers';
import type { Context } from '../../http/context';
import { grantsFreshness } from '../../http/freshness';
import { checkHeaders, type HeaderMap, mergeHeaders } from '../../http/headers';
import { forbidsBody, HttpResponse } from '../../http/response';
import { StoredBody } from '../../http/stored-body';
import type { MiddlewareStack } from '../../pipeline/middleware-stack';
import { preconditionStatus } from '../../responses/conditions';
import { showsBodyToApp } from './body-readers';
import { forbidsStoring } from './directives';

/** A stored answer. */
export interface Entry {
  status: number;
  headers: HeaderMap;
  body: Buffer;
  /** A `Date.now()` time. */
  storedAt: number;
  /** Set by a `StaticCache` as it stores the entry, to tell it from every other fill of its key. */
  serial?: number;
}

/** These belong to one sending, not to the answer. */
const PER_SENDING = /^(age|connection|content-length|date|keep-alive|transfer-encoding|x-cache)$/;

/** The response as an entry, or undefined if its headers or body forbid storing it. Gives a success an ETag. */
export function toEntry(response: HttpResponse, maxSize: number, allowsNoCache = false): Entry | undefined {
  const { status, headers, content = '' } = response;
  if (headers['set-cookie'] !== undefined) return undefined;
  if (forbidsStoring(headers['cache-control'], allowsNoCache)) return undefined;
  if (typeof content !== 'string' && !Buffer.isBuffer(content)) return undefined;
  if (Buffer.byteLength(content) > maxSize) return undefined;
  // The addon sends stored headers as they are.
  checkHeaders(headers);
  // A copy, since the handler may fill its buffer again.
  const body = Buffer.from(content as string);
  if (status < 300) headers.etag ??= `"${createHash('sha256').update(body).digest('base64url').slice(0, 27)}"`;
  const lasting = Object.entries(headers).filter(([name]) => !PER_SENDING.test(name));
  const kept: HeaderMap = {};
  mergeHeaders(kept, Object.fromEntries(lasting), 'source');
  return { status, headers: kept, body, storedAt: Date.now() };
}

/** For a response that is stored, or is to be. Turns it into the 304 or 412 that the request's conditions call for. */
export function revalidated(response: HttpResponse, ctx: Context, stack: MiddlewareStack): HttpResponse {
  const { exchange } = ctx;
  exchange.isAnswerStored = true;
  // Conditions speak only of a success (RFC 9110, 13.2.1).
  if (response.status >= 300) return response;
  const { headers } = exchange.request;
  if (headers['if-none-match'] === undefined && !hasOtherCondition(headers)) return response;
  const storedTag = response.getHeader('etag')!;
  const etag = stack.compression?.tagAsSent?.(ctx, response) ?? storedTag;
  const lastModified = response.getHeader('last-modified') ?? '';
  // Compression takes the coding off the tags of If-Match, so there the stored tag stands for the one that is sent.
  const ifMatch = headers['if-match']?.replaceAll(storedTag, () => etag);
  const status = preconditionStatus({ ...headers, 'if-match': ifMatch }, { etag, lastModified });
  if (status === undefined) return response;
  response.headers.etag = etag;
  response.status = status;
  response.content = undefined;
  const alsoKept = status === 304 ? stack.levelHeaders?.names : undefined;
  for (const name in response.headers) {
    if (!KEPT_IN_304.test(name) && !alsoKept?.includes(name)) delete response.headers[name];
  }
  if (status === 412) {
    // With these, a proxy could give the 412 to other clients.
    response.removeHeader('cache-control').removeHeader('expires');
    stack.levelHeaders?.addToOther(response);
  }
  return response;
}

export function fromEntry(entry: Entry, kind: 'HIT' | 'STALE', ctx: Context, stack: MiddlewareStack): HttpResponse {
  const { exchange } = ctx;
  const { status, headers, body, storedAt } = entry;
  exchange.storedBody = new StoredBody(body, showsBodyToApp(stack));
  const response = new HttpResponse(forbidsBody(status) ? undefined : exchange.storedBody.content());
  response.status = status;
  mergeHeaders(response.headers, headers, 'source');
  // A stale answer tells its true age, so that a browser does not keep it for a whole max-age more.
  const ageMs = kind === 'HIT' && grantsFreshness((name) => headers[name]) ? 0 : Date.now() - storedAt;
  response.headers.age = String(Math.max(0, Math.floor(ageMs / 1000)));
  response.headers['x-cache'] = kind;
  return response;
}
