import type { FastifyReply, FastifyRequest } from 'fastify';
import { Context, type ContextSetup } from '../http/context';
import type { LightRequest } from '../http/light-request';
import { withRequestContext } from '../http/request-context';
import type { HttpResponse } from '../http/response';
import type { LevelOptions } from '../routing/level';
import { after, attempt, isThenable, type MaybePromise } from '../support';
import type { Endpoint } from './endpoint';
import { asHttpException } from './errors';
import type { MiddlewareStack } from './middleware-stack';
import { send } from './send';
import { withTimeLimit } from './time-limit';

/** All that serving one route's requests needs, apart from its own work. */
export interface RouteRuntime {
  readonly setup: ContextSetup;
  readonly stack: MiddlewareStack;
  /** Whether `g` and `requestContext` are on. */
  readonly hasRequestContext: boolean;
  readonly forPlugins: Pick<LevelOptions, 'config' | 'parseBody'>;
}

export type RouteHandler = (request: FastifyRequest, reply: FastifyReply) => void;
/** One that also serves the fast lane, whose requests have no reply. */
export type LightHandler = (request: FastifyRequest | LightRequest, reply?: FastifyReply) => void;

export function inContext<T>({ hasRequestContext }: RouteRuntime, ctx: Context, work: () => T): T {
  return hasRequestContext ? withRequestContext(ctx, work) : work();
}

/** The last resort: the response is half written, or Fastify refused it. */
export function abandon(ctx: Context, error: unknown): void {
  ctx.reportUnexpected(error, 'The response could not be sent');
  ctx.exchange.reply.raw.destroy();
}

/** Takes a response out through the middleware and sends it. */
export function conclude(ctx: Context, stack: MiddlewareStack, response: MaybePromise<HttpResponse>): void {
  if (isThenable(response)) {
    void response.then((ready) => conclude(ctx, stack, ready as HttpResponse));
    return;
  }
  try {
    const final = stack.leave(ctx, response);
    if (isThenable(final))
      Promise.resolve(final)
        .then((ready) => send(ctx, ready))
        .catch((error) => abandon(ctx, error));
    else send(ctx, final);
  } catch (error) {
    abandon(ctx, error);
  }
}

/** `begin` sees each request before the middleware does. */
export function compileHandler(
  { setup, stack, hasRequestContext }: RouteRuntime,
  endpoint: Endpoint,
  begin?: (ctx: Context) => void,
): LightHandler {
  const { handlerTimeoutMs = Infinity } = setup.limits;
  const enter = withTimeLimit(handlerTimeoutMs, (ctx) => stack.enter(ctx));
  const guarded: Endpoint = stack.isEmpty ? endpoint : (ctx) => after(enter(ctx), (answer) => answer ?? endpoint(ctx));
  const fail = (ctx: Context, error: unknown): MaybePromise<HttpResponse> => {
    // A handler that began to answer through `ctx.raw` cannot be given an error response.
    const raw = ctx.exchange.light ? undefined : ctx.exchange.reply.raw;
    if (raw?.headersSent && !raw.writableEnded) raw.destroy();
    return stack.recover(ctx, error);
  };
  const run = (ctx: Context): void => {
    const response = attempt(
      () => guarded(ctx),
      (error) => fail(ctx, error),
    );
    conclude(ctx, stack, response);
  };

  return (request, reply) => {
    const ctx = new Context(request, reply, setup);
    begin?.(ctx);
    if (hasRequestContext) withRequestContext(ctx, () => run(ctx));
    else run(ctx);
  };
}

/** For errors that Fastify or a plugin raises outside the route's own handler. */
export function handleOutsideError(
  runtime: RouteRuntime,
  error: unknown,
  request: FastifyRequest,
  reply: FastifyReply,
): void {
  const ctx = new Context(request, reply, runtime.setup);
  // A stream that failed before its first byte was written has left its headers here.
  for (const name of ['content-type', 'content-length', 'content-encoding', 'content-disposition', 'etag'])
    reply.removeHeader(name);
  runtime.stack.enterLate(ctx);
  inContext(runtime, ctx, () => conclude(ctx, runtime.stack, runtime.stack.recover(ctx, asHttpException(error, true))));
}
