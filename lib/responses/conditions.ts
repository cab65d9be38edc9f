import type { IncomingHttpHeaders } from 'node:http';
import { listNamesTag } from '../http/entity-tag';

/** A response's ETag and Last-Modified, as sent. */
export interface Validators {
  etag: string;
  lastModified: string;
}

// The three forms of RFC 9110, 5.6.7. `Date.parse` alone would take nearly anything for a date.
const WITH_ZONE = /^\w{3}, \d\d \w{3} \d{4} [\d:]{8} GMT$|^\w{6,9}, \d\d-\w{3}-\d\d [\d:]{8} GMT$/;
const ASCTIME = /^\w{3} \w{3} [ \d]\d [\d:]{8} \d{4}$/;

/** NaN for what is no HTTP date, so that every comparison with it is false. */
function timeOf(text = ''): number {
  if (WITH_ZONE.test(text)) return Date.parse(text);
  return ASCTIME.test(text) ? Date.parse(`${text} GMT`) : NaN;
}

function listNamesStrongTag(list: string, etag: string): boolean {
  return list === '*' || (!etag.startsWith('W/') && list.match(/(?:W\/)?"[^"]*"/g)?.includes(etag) === true);
}

/** The status that a GET or HEAD's preconditions call for, if any, in the order of RFC 9110, 13.2.2. */
export function preconditionStatus(headers: IncomingHttpHeaders, validators: Validators): 304 | 412 | undefined {
  const { 'if-match': ifMatch, 'if-none-match': ifNoneMatch } = headers;
  const modified = timeOf(validators.lastModified);
  const changed =
    ifMatch === undefined
      ? modified > timeOf(headers['if-unmodified-since'])
      : !listNamesStrongTag(ifMatch, validators.etag);
  if (changed) return 412;
  const known =
    ifNoneMatch === undefined
      ? modified <= timeOf(headers['if-modified-since'])
      : listNamesTag(ifNoneMatch, validators.etag);
  return known ? 304 : undefined;
}

/** Whether the part that the client already has, if it names one, is of this very content (RFC 9110, 13.1.5). */
export function allowsRange(headers: IncomingHttpHeaders, { etag, lastModified }: Validators): boolean {
  const condition = headers['if-range'];
  if (condition === undefined) return true;
  return condition === lastModified || (condition === etag && !etag.startsWith('W/'));
}
