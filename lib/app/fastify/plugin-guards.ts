import type { FastifyInstance, RouteHandlerMethod, RouteOptions } from 'fastify';
import { misconfigured } from '../../errors';
import { HTTP_METHODS, type HttpMethod } from '../../http/route-info';
import { compilePluginHooks, type PluginHooks } from '../../pipeline/mounted';
import { inherited, type Level } from '../../routing/level';
import type { RouteRuntimes } from '../route-runtimes';

/** On a Fastify scope: the level whose plugins' routes it holds. Scopes inherit it. */
const LEVEL = Symbol('flintwork level');

type NotFoundOptions = Pick<RouteOptions, 'preValidation'>;

/** Says that a scope and those inside it are another level's, or hold our own routes, and are guarded in their own way. */
export function assignScope(scope: FastifyInstance, level: Level | undefined): void {
  Reflect.set(scope, LEVEL, level);
}

/** An app's middleware and permissions also guard what its `plugins` answer: their routes and not-found handlers. */
export function guardAppPlugins(scope: FastifyInstance, scopeLevel: Level, runtimes: RouteRuntimes): void {
  const isOurs = (instance: FastifyInstance): boolean => Reflect.get(instance, LEVEL) === scopeLevel;
  const hooksFor = (methods: readonly HttpMethod[], path: string): PluginHooks =>
    compilePluginHooks(runtimes.create({ kind: 'mount', methods, path, ...inherited(scopeLevel) }, scopeLevel));
  assignScope(scope, scopeLevel);

  scope.addHook('onRoute', function (options) {
    if (!isOurs(this)) return;
    const hooks = hooksFor([options.method].flat() as HttpMethod[], options.url);
    options.onRequest = [hooks.onRequest, ...[options.onRequest ?? []].flat()];
    options.preParsing = [hooks.preParsing, ...[options.preParsing ?? []].flat()] as RouteOptions['preParsing'];
    options.onSend = [hooks.onSend, ...[options.onSend ?? []].flat()];
  });

  // Fastify has no hook for this.
  const { setNotFoundHandler } = scope;
  scope.setNotFoundHandler = function (
    this: FastifyInstance,
    ...args: [RouteHandlerMethod] | [NotFoundOptions, RouteHandlerMethod?]
  ) {
    if (!isOurs(this)) return Reflect.apply(setNotFoundHandler, this, args);
    if (this.prefix === '') {
      const cure = 'Give the plugin a prefix, or answer with exceptionHandlers: [[NotFound, handler]].';
      throw misconfigured(
        'FW_DUPLICATE_ROUTE',
        `A plugin sets the not-found handler of the whole app, which has its own.\n${cure}`,
      );
    }
    const [options, handler] = typeof args[0] === 'function' ? [{}, args[0]] : args;
    const { onRequest, onSend } = hooksFor(HTTP_METHODS, `${this.prefix}/*`);
    const preValidation = [onRequest, ...[(options as NotFoundOptions).preValidation ?? []].flat()];
    return Reflect.apply(setNotFoundHandler, this, [{ ...options, preValidation, onSend }, handler]);
  } as FastifyInstance['setNotFoundHandler'];
}
