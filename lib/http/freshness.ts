const LIFETIME = /\b(max-age|s-maxage)\s*=/i;

/**
 * Whether an answer's headers let a client reuse it for some time (RFC 9111, sections 4.2.1 and 4.2.2). The client
 * takes `Age` off that time, so such a hit says `Age: 0`: the app is the origin, and what it still stores is as good
 * as what its handler would give now. `headerOf` takes a lower-case name.
 */
export function grantsFreshness(headerOf: (name: string) => unknown): boolean {
  if (headerOf('expires') !== undefined || headerOf('last-modified') !== undefined) return true;
  const cacheControl = headerOf('cache-control');
  return cacheControl !== undefined && LIFETIME.test(String(cacheControl));
}
