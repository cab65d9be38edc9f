import type { IncomingHttpHeaders, IncomingMessage, ServerResponse } from 'node:http';
import type { Http2ServerRequest } from 'node:http2';
import { listNamesTag } from '../http/entity-tag';
import type { Catalog, DirectMatch } from './catalog';
import { headerValues } from './direct-headers';
import type { LogError } from './engine';

const NEEDS_THE_APP = ['transfer-encoding', 'upgrade', 'expect'];
const OTHER_CONDITIONS = ['range', 'if-match', 'if-unmodified-since', 'if-range'];

/** Whether a request asks for a range, or has a condition that comparing ETags does not settle. */
export function hasOtherCondition(headers: IncomingHttpHeaders): boolean {
  // Beside If-None-Match, If-Modified-Since is ignored (RFC 9110, 13.1.3).
  const asksByDate = headers['if-modified-since'] !== undefined && headers['if-none-match'] === undefined;
  return asksByDate || OTHER_CONDITIONS.some((name) => headers[name] !== undefined);
}

/** Answers from the stores if they can, with the same bytes as addon/answer.c. */
export function answerDirectly(
  catalog: Catalog,
  request: IncomingMessage,
  response: ServerResponse,
  logError: LogError,
): boolean {
  if (!isPlainRead(request)) return false;
  const isHttp2 = request.httpVersionMajor === 2;
  const match = catalog.match(request.url!, isHttp2 ? withHost(request) : request.rawHeaders);
  if (!match) return false;
  try {
    sendMatch(match, request, response);
  } catch (error) {
    // Nothing above us would catch it, and a response whose head has failed cannot be written again.
    response.destroy(error as Error);
    logError(error, `The stored answer for ${request.url!.split('?')[0]} could not be sent`);
  }
  return true;
}

function sendMatch(match: DirectMatch, request: IncomingMessage, response: ServerResponse): void {
  const isHttp2 = request.httpVersionMajor === 2;
  const notModified = match.status < 300 && isNotModified(request, match.headers);
  const headers = notModified ? match.notModifiedHeaders() : [...match.headers];
  // An answer that grants freshness is stored with its Age.
  if (headerValues(headers, 'age').length === 0) headers.push('age', `${match.ageSeconds}`);
  const status = notModified ? 304 : match.status;
  response.writeHead(status, isHttp2 ? grouped(headers) : headers);
  if (status === 204 || status === 304 || request.method === 'HEAD') response.end();
  else response.end(match.body);
}

function isPlainRead(request: IncomingMessage): boolean {
  if (request.method !== 'GET' && request.method !== 'HEAD') return false;
  if (request.httpVersionMajor === 2 && !(request as unknown as Http2ServerRequest).stream.endAfterHeaders)
    return false;
  const { headers } = request;
  if (hasOtherCondition(headers)) return false;
  return Number(headers['content-length'] ?? 0) === 0 && NEEDS_THE_APP.every((name) => headers[name] === undefined);
}

function isNotModified(request: IncomingMessage, headers: readonly string[]): boolean {
  if (request.headers['if-none-match'] === undefined) return false;
  const [etag = ''] = headerValues(headers, 'etag');
  return headerValues(request.rawHeaders, 'if-none-match').some((list) => listNamesTag(list, etag));
}

/** HTTP/2 carries the host as `:authority` (RFC 9113, section 8.3.1). */
function withHost({ headers, rawHeaders }: IncomingMessage): string[] {
  const authority = headers[':authority'];
  return typeof authority === 'string' && authority !== headers.host ? [...rawHeaders, 'host', authority] : rawHeaders;
}

function grouped(headers: readonly string[]): Record<string, string[]> {
  const groups: Record<string, string[]> = Object.create(null);
  for (let index = 0; index < headers.length; index += 2) {
    const name = headers[index]!.toLowerCase();
    groups[name] ??= [];
    groups[name].push(headers[index + 1]!);
  }
  return groups;
}
