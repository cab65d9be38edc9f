import type { IncomingHttpHeaders } from 'node:http';
import { partOfHead } from './part-of-head';

interface Name {
  /** With its colon. */
  sent: string;
  lowerCase: string;
}

/** The name that was last seen at each place in a head. Clients keep their order, and making a key takes long. */
const lastNames: Name[] = [];

function isBlank(code: number): boolean {
  return code === 0x20 || code === 0x09;
}

function valueIn(head: string, start: number, end: number): string {
  let from = start;
  let to = end;
  while (from < to && isBlank(head.charCodeAt(from))) from++;
  while (to > from && isBlank(head.charCodeAt(to - 1))) to--;
  return partOfHead(head, from, to);
}

function nameAt(head: string, start: number, place: number): Name {
  const last = lastNames[place];
  if (last !== undefined && head.startsWith(last.sent, start)) return last;
  const sent = head.slice(start, head.indexOf(':', start) + 1);
  const name = { sent, lowerCase: sent.slice(0, -1).toLowerCase() };
  lastNames[place] = name;
  return name;
}

/** As Node's `rawHeaders`. */
export function listHeaders(head: string): string[] {
  const list: string[] = [];
  for (const line of head.split('\r\n').slice(1, -2)) {
    const colon = line.indexOf(':');
    list.push(line.slice(0, colon), valueIn(line, colon + 1, line.length));
  }
  return list;
}

/**
 * The headers of a head that the addon has recognised, as Node would give them. Undefined where Node has rules of its
 * own: for a repeated name, for `Set-Cookie`, and for a name that every object has.
 */
export function parseHeaders(head: string): IncomingHttpHeaders | undefined {
  const headers: IncomingHttpHeaders = {};
  const emptyLine = head.length - 2;
  let start = head.indexOf('\r') + 2;
  for (let place = 0; start < emptyLine; place++) {
    const { sent, lowerCase } = nameAt(head, start, place);
    if (lowerCase === 'set-cookie' || headers[lowerCase] !== undefined) return undefined;
    const from = start + sent.length;
    const lineEnd = head.indexOf('\r', from);
    headers[lowerCase] = valueIn(head, from, lineEnd);
    start = lineEnd + 2;
  }
  return headers;
}
