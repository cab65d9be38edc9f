import { validateHeaderName, validateHeaderValue } from 'node:http';

export type HeaderValue = string | number | readonly string[];
export type HeadersInit = Readonly<Record<string, HeaderValue>>;

/** Response headers by lower-case name. */
export type HeaderMap = Record<string, string | readonly string[]>;

export function valuesOf(value: string | readonly string[] | undefined): readonly string[] {
  return typeof value === 'string' ? [value] : (value ?? []);
}

/** The members of a comma-separated header such as `Vary`. */
export function tokensOf(value: string | readonly string[] | undefined): string[] {
  if (value === undefined) return [];
  return valuesOf(value)
    .flatMap((line) => line.split(','))
    .map((token) => token.trim())
    .filter(Boolean);
}

/** Throws for a name or value that could not be sent, such as one with a line break. */
export function putHeader(headers: HeaderMap, name: string, value: HeaderValue): void {
  validateHeaderName(name);
  const lines = Array.isArray(value) ? value.map(String) : undefined;
  for (const line of lines ?? [value]) validateHeaderValue(name, line as string);
  const key = name.toLowerCase();
  const text = lines ?? String(value);
  headers[key] = key === 'set-cookie' ? [...valuesOf(headers[key]), ...valuesOf(text)] : text;
}

/** Throws as `putHeader` does, for what was assigned to the map directly. */
export function checkHeaders(headers: HeaderMap): void {
  for (const [name, value] of Object.entries(headers)) {
    validateHeaderName(name);
    for (const line of [value].flat()) validateHeaderValue(name, line);
  }
}

export function toHeaderMap(init: HeadersInit | undefined): HeaderMap {
  const headers: HeaderMap = {};
  for (const name in init) putHeader(headers, name, init[name]!);
  return headers;
}

function joinVary(first: HeaderMap[string], second: HeaderMap[string]): string {
  // The usual case: each of our middleware adds one name that is not there yet.
  const isOneName = typeof second === 'string' && /^[\w-]+$/.test(second);
  if (isOneName && typeof first === 'string' && first !== '' && !first.toLowerCase().includes(second.toLowerCase()))
    return `${first}, ${second}`;
  const names = [...tokensOf(first), ...tokensOf(second)];
  return [...new Map(names.map((name) => [name.toLowerCase(), name])).values()].join(', ');
}

/** Middleware may add to a list in place, which must not reach the next response. */
function ownCopy(value: HeaderMap[string]): HeaderMap[string] {
  return Array.isArray(value) ? [...value] : value;
}

/** Cookies and `Vary` add up. For any other header that both have, `winner` says whose value stays. */
export function mergeHeaders(target: HeaderMap, source: HeaderMap, winner: 'target' | 'source'): void {
  for (const name in source) {
    const added = source[name]!;
    const present = target[name];
    if (present === undefined) target[name] = ownCopy(added);
    else if (name === 'vary') target[name] = joinVary(present, added);
    else if (name === 'set-cookie') {
      // Of two cookies with one name, a browser keeps the later.
      const [early, late] = winner === 'target' ? [added, present] : [present, added];
      target[name] = [...valuesOf(early), ...valuesOf(late)];
    } else if (winner === 'source') target[name] = ownCopy(added);
  }
}

export function isHeaderName(name: unknown): name is string {
  return typeof name === 'string' && /^[\w!#$%&'+.^`|~-]+$/.test(name);
}
