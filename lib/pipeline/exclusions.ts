import { badOption } from '../errors';
import type { Context } from '../http/context';
import { HTTP_METHODS, type RouteInfo } from '../http/route-info';
import { segmentsOf, shapeOf } from '../routing/path';

export interface Excluding {
  /**
   * Whole route patterns, such as `/health`, which exempts every method, or `GET /tasks/:id`. `/public/*` is every route
   * at or under `/public`. They are compared with the route that matched, never with the URL.
   */
  excludePaths?: readonly string[];
}

/** An optional method, and a path in which only the last segment may be a wildcard. */
const ENTRY = new RegExp(`^(?:(${HTTP_METHODS.join('|')}) )?(/[^*]*(?:(?<=/)\\*\\w*)?)$`);

/** One entry of `excludePaths`. */
class Exclusion {
  /** Undefined for all. */
  readonly method: string | undefined;
  readonly #segments: readonly string[];
  /** Only a bare `*` means a subtree. With a name, it is one route's own pattern. */
  readonly #isSubtree: boolean;

  constructor(readonly text: string) {
    const [, method, path = ''] = ENTRY.exec(text)!;
    this.method = method;
    this.#isSubtree = path.endsWith('*');
    this.#segments = segmentsOf(shapeOf(this.#isSubtree ? path.slice(0, -1) : path));
  }

  covers(route: RouteInfo, method: string): boolean {
    const coversMethod = this.method === undefined || this.method === method;
    const coversAsHead = this.method === 'GET' && method === 'HEAD';
    return (coversMethod || coversAsHead) && this.#coversPath(route);
  }

  #coversPath({ kind, path }: RouteInfo): boolean {
    const segments = segmentsOf(shapeOf(path));
    const beginsAlike = this.#segments.every((segment, index) => segment === segments[index]);
    if (this.#isSubtree) return beginsAlike;
    // The requests that no route takes have a wildcard as their path too.
    return beginsAlike && segments.length === this.#segments.length && kind !== 'unmatched';
  }
}

/** The `excludePaths` of one guard. */
export class Exclusions {
  readonly #entries: readonly Exclusion[];
  readonly #forOneMethod: readonly Exclusion[];

  constructor(owner: string, { excludePaths = [] }: Excluding) {
    const isEntry = (entry: unknown): boolean => typeof entry === 'string' && ENTRY.test(entry);
    if (!Array.isArray(excludePaths) || !excludePaths.every(isEntry))
      throw badOption(`${owner}: excludePaths must be a list such as ['/health', 'GET /tasks/:id', '/public/*'].`);
    this.#entries = excludePaths.map((text) => new Exclusion(text));
    this.#forOneMethod = this.#entries.filter(({ method }) => method !== undefined);
  }

  /** Whether every method of the route is exempt, so that it needs no guard at all. */
  exemptsRoute(route: RouteInfo): boolean {
    const isExempt = (method: string): boolean => this.#entries.some((entry) => entry.covers(route, method));
    return route.methods.every(isExempt);
  }

  /** For a route that keeps its guard, because only some of its methods are exempt. */
  exemptsRequest(ctx: Context): boolean {
    const { route } = ctx.setup;
    const { request } = ctx.exchange;
    if (this.#forOneMethod.length === 0) return false;
    const hasOtherMethods = route.methods.length > 1 || request.method !== route.methods[0];
    return hasOtherMethods && this.#forOneMethod.some((entry) => entry.covers(route, request.method));
  }

  /** The entries that exempt none of these routes. */
  unusedAmong(routes: readonly RouteInfo[]): string[] {
    const methodsOf = ({ methods }: RouteInfo): readonly string[] =>
      methods.includes('GET') ? [...methods, 'HEAD'] : methods;
    const isUsed = (entry: Exclusion): boolean =>
      routes.some((route) => methodsOf(route).some((method) => entry.covers(route, method)));
    return this.#entries.filter((entry) => !isUsed(entry)).map(({ text }) => text);
  }
}
