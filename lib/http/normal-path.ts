import type { RouteInfo } from './route-info';

/** What a segment may hold without an escape (RFC 3986, 3.3), and the brackets that browsers leave alone. */
const NEEDS_ESCAPE = /[^\w.~!$&'()*+,;=:@[\]-]+/g;
const IS_NORMAL = /^(\/[\w.~-]+)+$/;

function normalSegment(segment: string): string {
  try {
    return decodeURIComponent(segment).replace(NEEDS_ESCAPE, encodeURIComponent);
  } catch {
    // The router answers a malformed escape with 400.
    return segment;
  }
}

/** The index of the segment from which a controller's `*name` takes the rest of the path. */
function restIndex(route: RouteInfo | undefined): number {
  const index = route?.controller ? route.path.split('/').findIndex((segment) => segment.startsWith('*')) : -1;
  return index === -1 ? Infinity : index;
}

/**
 * One spelling for all the paths that reach a route with the same values: no trailing slash, and an escape, in upper
 * case, only where one is needed. Dot segments stay, since the router does not resolve them either.
 */
export function normalPath(path: string, route?: RouteInfo): string {
  if (IS_NORMAL.test(path)) return path;
  const rest = restIndex(route);
  const segments = path.split('/').flatMap((sent, index) => {
    const segment = normalSegment(sent);
    // The value of a `*name` is the same for `a/b` and `a%2Fb`.
    return index >= rest ? segment.split('%2F') : segment;
  });
  while (segments.at(-1) === '') segments.pop();
  return segments.join('/') || '/';
}
