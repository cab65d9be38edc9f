/**
 * Whether an If-None-Match value names `etag`, by weak comparison (RFC 9110, section 13.1.2).
 * Reading stops at the first malformed member. addon/entity_tag.c does the same.
 */
export function listNamesTag(list: string, etag: string): boolean {
  if (list === '*') return true;
  const wanted = etag.startsWith('W/') ? etag.slice(2) : etag;
  for (const [, tag] of list.matchAll(/[ \t,]*(?:W\/)?("[^"]*")/gy)) {
    if (tag === wanted) return true;
  }
  return false;
}
