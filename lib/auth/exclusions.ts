import { badOption } from '../errors';
import type { RouteInfo } from '../http/route-info';
import { segmentsOf, shapeOf } from '../routing/path';

export interface Excluding {
  /**
   * Whole route patterns, such as `/health` or `/tasks/:id`; `/public/*` is every route at or under `/public`.
   * They are compared with the route that matched, never with the URL.
   */
  excludePaths?: readonly string[];
}

/** A path in which only the last segment may be a wildcard. */
function isPattern(path: unknown): boolean {
  return typeof path === 'string' && /^\/[^*]*((?<=\/)\*\w*)?$/.test(path);
}

/** Gives a guard's `appliesTo`. */
export function compileExclusions(owner: string, { excludePaths = [] }: Excluding): (route: RouteInfo) => boolean {
  if (!Array.isArray(excludePaths) || !excludePaths.every(isPattern)) {
    throw badOption(`${owner}: excludePaths must be a list of paths such as '/health' or '/public/*'.`);
  }
  const patterns = excludePaths.map((path) => segmentsOf(shapeOf(path)));
  return ({ path }) => {
    const route = segmentsOf(shapeOf(path));
    const excludes = (pattern: string[]): boolean =>
      (pattern.at(-1) === '*' || pattern.length === route.length) &&
      pattern.every((part, index) => part === '*' || part === route[index]);
    return !patterns.some(excludes);
  };
}
