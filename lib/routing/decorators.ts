import { badOption } from '../errors';
import { HTTP_METHODS, type HttpMethod } from '../http/route-info';
import { checkOptionNames, checkWhole } from '../support';
import type { ExceptionHandler, ExceptionMatch, InterceptorEntry, MiddlewareEntry, PermissionEntry } from './contracts';
import { checkLevelOptions, LEVEL_OPTIONS, type LevelOptions } from './level';
import { type LevelDecorator, Records } from './metadata';
import type { Model } from './response-spec';

/** What `@Get` and its like take after the path: a level's options, and those of one route. */
export interface RouteOptions extends LevelOptions {
  /** For `pathFor`. The method's name by default. */
  name?: string;
  /** 200 by default, 201 for POST, and 204 when the handler returns nothing. */
  status?: number;
  /** The route's one-line title in OpenAPI. */
  summary?: string;
  /** Explains the route in OpenAPI. It may be Markdown. */
  description?: string;
  /** The success body. OpenAPI shows it, what its class hides is not sent, and `filterResponses` sends nothing else. */
  returns?: Model;
}

export interface RouteRecord {
  kind?: 'websocket';
  methods: readonly string[];
  path: string;
  options: RouteOptions;
}

export const controllers = new Records<{ path: string; options: LevelOptions }>();
export const routes = new Records<RouteRecord>();
/** From `@UseMiddleware` and its like. */
export const levelParts = new Records<LevelOptions>();

/**
 * Marks a class whose methods are routes. Its constructor's parameters are injected.
 *
 * @example
 * `@Controller('/tasks', { permissions: [IsMember] }) class TaskController {}`
 */
export function Controller(path = '', options: LevelOptions = {}): ClassDecorator {
  return controllers.decorator('Controller', { path, options });
}

/** One handler for several methods. */
export function Route(
  methods: HttpMethod | readonly HttpMethod[],
  path = '',
  options: RouteOptions = {},
): MethodDecorator {
  return routes.decorator('Route', { methods: [methods].flat(), path, options });
}

export type RouteDecorator = (path?: string, options?: RouteOptions) => MethodDecorator;

function forMethod(method: HttpMethod): RouteDecorator {
  const name = method[0] + method.slice(1).toLowerCase();
  return (path = '', options = {}) => routes.decorator(name, { methods: [method], path, options });
}

/**
 * Routes GET and HEAD requests to a method. The path is added to the controller's.
 *
 * @example
 * `@Get('/:id') show(@Param('id') id: number) {}`
 */
export const Get = forMethod('GET');
/**
 * Routes POST requests to a method. What it returns is sent with 201 by default.
 *
 * @example
 * `@Post() create(@Body() task: NewTask) {}`
 */
export const Post = forMethod('POST');
/**
 * Routes PUT requests, which replace a resource, to a method.
 *
 * @example
 * `@Put('/:id') replace(@Param('id') id: number, @Body() task: NewTask) {}`
 */
export const Put = forMethod('PUT');
/**
 * Routes PATCH requests, which change a part of a resource, to a method.
 *
 * @example
 * `@Patch('/:id') update(@Param('id') id: number, @Body() changes: TaskChanges) {}`
 */
export const Patch = forMethod('PATCH');
/**
 * Routes DELETE requests to a method. If it returns nothing, the answer is 204.
 *
 * @example
 * `@Delete('/:id') remove(@Param('id') id: number) {}`
 */
export const Delete = forMethod('DELETE');
/** Routes HEAD requests to a method. Without it, the path's `@Get` answers them. */
export const Head = forMethod('HEAD');
/** Routes OPTIONS requests to a method. Without it, they are answered automatically. */
export const Options = forMethod('OPTIONS');
/** Routes TRACE requests to a method. Browsers do not let a page send them. */
export const Trace = forMethod('TRACE');

/**
 * Adds middleware to a controller or one route, inside that of the levels around it.
 *
 * @example
 * `@UseMiddleware(new RateLimit({ limit: 5 })) @Post('/sign-in') signIn() {}`
 */
export function UseMiddleware(...middleware: MiddlewareEntry[]): LevelDecorator {
  return levelParts.decorator('UseMiddleware', { middleware });
}

/**
 * Wraps the call of one handler, or of each of a controller's. The first listed is outermost.
 *
 * @example
 * `@UseInterceptors(Envelope) @Get() list() {}`
 */
export function UseInterceptors(...interceptors: InterceptorEntry[]): LevelDecorator {
  return levelParts.decorator('UseInterceptors', { interceptors });
}

/**
 * Guards a controller or one route. Every permission must allow a request, or the answer is 403.
 *
 * @example
 * `@UsePermissions(SignedIn) @Controller('/notes') class NoteController {}`
 */
export function UsePermissions(...permissions: PermissionEntry[]): LevelDecorator {
  return levelParts.decorator('UsePermissions', { permissions });
}

/**
 * Handles an error class, or a status, for one controller or route.
 *
 * @example
 * `@Catch(RangeError, handleAsBadRequest)`
 */
export function Catch<E extends Error = Error>(match: ExceptionMatch<E>, handler: ExceptionHandler<E>): LevelDecorator {
  return levelParts.decorator('Catch', { exceptionHandlers: [[match, handler]] });
}

export function checkMethods(owner: string, methods: readonly string[]): HttpMethod[] {
  const upper = [...new Set(methods.map((method) => String(method).toUpperCase()))] as HttpMethod[];
  if (upper.length > 0 && upper.every((method) => HTTP_METHODS.includes(method))) return upper;
  throw badOption(`${owner} has the methods [${upper}]. Use some of: ${HTTP_METHODS.join(', ')}.`);
}

export function checkRouteOptions(owner: string, options: RouteOptions): void {
  checkOptionNames(owner, options, ['name', 'status', 'summary', 'description', 'returns', ...LEVEL_OPTIONS]);
  checkLevelOptions(owner, options);
  checkWhole(owner, 'status', options.status, { min: 200, max: 599 });
}
