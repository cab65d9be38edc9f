import type { Context } from '../http/context';
import { asResponse, render } from '../http/render';
import { HttpResponse } from '../http/response';
import { discard, holdErrors } from '../http/streams';
import { compileArguments } from '../input/arguments';
import type { Input } from '../input/describe';
import type { Interceptor } from '../routing/contracts';
import { innermost } from '../routing/level';
import type { HandlerRoute } from '../routing/route-table';
import { after, ignore, isStream, type MaybePromise } from '../support';
import { traitsOf } from './traits';
import type { LevelHeaders } from './level-headers';
import { compileReturns } from './returns';
import { handlerTimeoutAt, unlessTimedOut, withTimeLimit } from './time-limit';
import type { Wiring } from './wiring';

/** A route's own work, from reading its parameters to its rendered response. It may throw. */
export type Endpoint = (ctx: Context) => MaybePromise<HttpResponse>;

export type Call = (ctx: Context, args: unknown[]) => unknown;
type Controller = Record<string, (...args: unknown[]) => unknown>;

function freeAtEnd(value: unknown, ctx: Context): void {
  if (!isStream(value)) return;
  holdErrors(value);
  ctx.exchange.onClose(() => discard(value));
}

export function intercepted(inner: Call, intercept: (ctx: Context, next: () => Promise<unknown>) => unknown): Call {
  return (ctx, args) =>
    intercept(ctx, () => {
      const result = (async () => inner(ctx, args))();
      // An interceptor may take its time with the result, or never look at it.
      result.then((value) => freeAtEnd(contentOf(value), ctx), ignore);
      return result;
    });
}

/** Notes what the handler returns, which interceptors may go on to wrap. */
function recorded(handler: Call, results: WeakMap<Context, unknown>): Call {
  return (ctx, args) =>
    after(handler(ctx, args), (value) => {
      results.set(ctx, value);
      return value;
    });
}

function contentOf(value: unknown): unknown {
  return value instanceof HttpResponse ? value.content : value;
}

/** Registers what the route needs with the graph. The function that it gives is for when singletons are built. */
export function planEndpoint(
  route: HandlerRoute,
  inputs: readonly Input[],
  wiring: Wiring,
): (headers: LevelHeaders | undefined) => Endpoint {
  const { info, level, options } = route;
  const { member } = info;
  const controller = wiring.component(info.controller, level, 'auto');
  const readArguments = compileArguments(inputs, wiring.inputs(level));
  const interceptors = traitsOf(info.controller).skipsInterceptors
    ? []
    : wiring.components<Interceptor>('interceptors', level.chain);
  const ResponseClass = innermost(level, 'responseClass');
  const returns = compileReturns(route);
  const timeoutMs = handlerTimeoutAt(level);

  return (headers) => {
    const instance = controller.built?.value as Controller | undefined;
    const method: Call = instance
      ? (_, args) => instance[member]!(...args)
      : (ctx, args) => after(controller.resolve(ctx), ({ value }) => (value as Controller)[member]!(...args));
    const isLimited = timeoutMs !== Infinity;
    const handler = isLimited ? unlessTimedOut(method) : method;
    const results = returns && interceptors.length > 0 ? new WeakMap<Context, unknown>() : undefined;
    const call = interceptors.reduceRight(
      (inner, interceptor) => intercepted(inner, interceptor.method('intercept')!),
      results ? recorded(handler, results) : handler,
    );

    const respond = (ctx: Context, value: unknown): MaybePromise<HttpResponse> => {
      const wrapped =
        ResponseClass && value !== undefined ? (asResponse(value) ?? new ResponseClass(value as never)) : value;
      const status = options.status ?? (ctx.exchange.request.method === 'POST' ? 201 : 200);
      const writer = returns?.(ctx, contentOf(results?.has(ctx) ? results.get(ctx) : value), status);
      const response = render(wrapped, ctx, status, options.status ?? 204, writer);
      if (!headers) return response;
      return after(response, (rendered) => {
        headers.addToResult(rendered, ctx);
        return rendered;
      });
    };
    if (!isLimited)
      return (ctx) => after(readArguments(ctx), (args) => after(call(ctx, args), (value) => respond(ctx, value)));
    // Rendering is left out, since a stream may take its time over its first item.
    const limited = withTimeLimit(timeoutMs, (ctx) => after(readArguments(ctx), (args) => call(ctx, args)));
    return (ctx) => after(limited(ctx), (value) => respond(ctx, value));
  };
}
