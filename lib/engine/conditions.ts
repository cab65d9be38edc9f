// A condition of a direct answer names a subject and the value that it must have. A subject is a header, by its
// lower-case name, or one of these, which no header can be called. addon/subjects.c reads them in the same way.
import { preferredCoding } from '../http/accept-encoding';
import { keptQuery } from '../http/ignored-query';
import { headerValues } from './direct-headers';

/** Undefined means that the subject must be absent. */
export type Condition = readonly [subject: string, value: string | undefined];

/** `Host` without its port. */
export const HOST_NAME = ':hostname';
/** The coding that `Accept-Encoding` prefers, or absent for none. */
export const CODING = ':coding';
/** With a cookie's name after it: empty if that cookie is sent, and otherwise absent. */
export const COOKIE = ':cookie ';
/** With origins after it, apart by spaces: `Origin` if it is one of those, and otherwise absent. `*` stands for any. */
export const ORIGIN_AMONG = ':origin ';
/**
 * With a rule of ignored parameters after it, apart by spaces: the rest of the query, or absent for none. It comes first
 * among an answer's conditions, and that answer's target has no query.
 */
export const KEPT_QUERY = ':query ';
/** A request that has more than this left of its query meets no such condition. addon/query.h has the same limit. */
const MAX_KEPT_QUERY = 2048;

export function keptQueryCondition(target: string, ignored: readonly string[]): Condition {
  return [KEPT_QUERY + ignored.join(' '), keptQuery(target, ignored) || undefined];
}

function valuesOfQuery(target: string, subject: string): string[] {
  const kept = keptQuery(target, subject.slice(KEPT_QUERY.length).split(' '));
  if (kept.length > MAX_KEPT_QUERY) return [kept, kept];
  return kept === '' ? [] : [kept];
}

export function withoutPort(host: string): string {
  if (host.startsWith('[')) return host.slice(0, host.indexOf(']') + 1);
  const colon = host.indexOf(':');
  return colon === -1 ? host : host.slice(0, colon);
}

function hasCookie(header: string, name: string): boolean {
  return header.split(';').some((pair) => /^[ \t]*([^= \t]*)/.exec(pair)![1] === name);
}

/** What `read` makes of a header that was sent once. One that was repeated stays so, and meets no condition. */
function ofSingle(values: string[], read: (value: string) => string | undefined): string[] {
  return values.length === 1 ? [read(values[0]!) ?? []].flat() : values;
}

/** The value of a subject in a request: none, one, or more than one. */
export function valuesOfSubject(target: string, rawHeaders: readonly string[], subject: string): string[] {
  if (!subject.startsWith(':')) return headerValues(rawHeaders, subject);
  if (subject.startsWith(KEPT_QUERY)) return valuesOfQuery(target, subject);
  if (subject === HOST_NAME) return ofSingle(headerValues(rawHeaders, 'host'), withoutPort);
  if (subject === CODING) return ofSingle(headerValues(rawHeaders, 'accept-encoding'), preferredCoding);
  if (subject.startsWith(COOKIE)) {
    const name = subject.slice(COOKIE.length);
    return headerValues(rawHeaders, 'cookie').some((header) => hasCookie(header, name)) ? [''] : [];
  }
  if (!subject.startsWith(ORIGIN_AMONG)) return headerValues(rawHeaders, subject);
  const listed = subject.slice(ORIGIN_AMONG.length).split(' ').filter(Boolean);
  return ofSingle(headerValues(rawHeaders, 'origin'), (origin) =>
    listed.find((each) => each === origin || each === '*'),
  );
}

export function encodeValue(value: string | undefined): string {
  return value === undefined ? '\n' : `=${value}\n`;
}
