import { grantsFreshness } from '../http/freshness';

const WRITTEN_BY_ENGINE = new Set(['age', 'connection', 'content-length', 'date', 'keep-alive', 'transfer-encoding']);

/**
 * RFC 9110, section 15.4.5; what a file's 304 has without a cache; what a page of another origin needs to read it; and
 * the marks of a hit.
 */
export const KEPT_IN_304 =
  /^(cache-control|content-location|etag|expires|vary|last-modified|x-content-type-options|access-control-.*|age|x-cache)$/i;

/** The headers of a direct answer that never change, as names and values in turn. */
export function directHeaders(
  { status, headers }: { status: number; headers: readonly (readonly [string, string])[] },
  body: Buffer,
): string[] {
  const kept = headers.filter(([name]) => !WRITTEN_BY_ENGINE.has(name.toLowerCase())).flat();
  const isFresh = grantsFreshness((name) => {
    const values = headerValues(kept, name);
    return values.length > 0 ? values : undefined;
  });
  if (isFresh) kept.push('age', '0');
  return status === 204 ? kept : [...kept, 'content-length', String(body.length)];
}

export function notModifiedHeaders(headers: readonly string[], alsoIn304: readonly string[] = []): string[] {
  const isKept = (name: string): boolean => KEPT_IN_304.test(name) || alsoIn304.includes(name);
  return headers.filter((_, index) => isKept(headers[index - (index % 2)]!));
}

/** Every value of the header with this lower-case name, in a list of names and values. */
export function headerValues(headers: readonly string[], name: string): string[] {
  const values: string[] = [];
  for (let index = 0; index < headers.length; index += 2) {
    const candidate = headers[index]!;
    if (candidate.length === name.length && candidate.toLowerCase() === name) values.push(headers[index + 1]!);
  }
  return values;
}
