import type { Class } from '../support';
import type { SecurityRequirement } from './security-scheme';

export const HTTP_METHODS = ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS', 'TRACE'] as const;
/** A method that a route can take, in upper case. */
export type HttpMethod = (typeof HTTP_METHODS)[number];

/** What the `meta` option may hold. Add its members by declaration merging. */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type
export interface RouteMeta {}

/** What `ctx.handler` and `appliesTo` tell of a route. */
export interface RouteInfo {
  /** `unmatched` stands for the requests that no route takes: 404, 405 and automatic OPTIONS. */
  readonly kind: 'handler' | 'websocket' | 'mount' | 'unmatched';
  /** Those that the route was declared with. */
  readonly methods: readonly HttpMethod[];
  /** The whole pattern, such as `/v1/tasks/:id`. */
  readonly path: string;
  /** The `host` of the Include around it, such as `:tenant.example.com`. */
  readonly host?: string;
  /** With the names of its Includes, such as `v1:show`. */
  readonly name?: string;
  /** The class of its handler, if it has one. */
  readonly controller?: Class;
  /** The name of the controller's method. */
  readonly member?: string;
  /** Those of all the levels around it, outermost first. */
  readonly tags: readonly string[];
  /** The `security` option of the innermost level that has one. */
  readonly security?: readonly SecurityRequirement[];
  /** The `meta` options of the levels around it. For each name, the innermost wins. */
  readonly meta?: Readonly<Partial<RouteMeta>>;
  /** Whether its method has `@Public()`. */
  readonly isPublic?: boolean;
}

export type PathValue = string | number | bigint | boolean;
/** Values for the variables of a path, or for a query, in which a list repeats its name. */
export type PathParams = Readonly<Record<string, PathValue | readonly PathValue[] | undefined>>;

/** Whether it is a controller's route, with a method that takes a body. */
export function mayHaveBody({ controller, methods }: RouteInfo): boolean {
  return controller !== undefined && methods.some((method) => method !== 'GET' && method !== 'HEAD');
}
