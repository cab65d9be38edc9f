import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import type { MiddlewareFunction } from '../routing/contracts';
import { checkFunction, isThenable } from '../support';
import { asHttpException } from './errors';

/** Fastify also reads an error's `status`, which is what Passport sets. */
function withStatusCode(error: unknown): unknown {
  const failure = error as { status?: unknown; statusCode?: unknown } | undefined;
  if (typeof failure?.status === 'number') failure.statusCode ??= failure.status;
  return error;
}

/**
 * Makes middleware of a hook that a Fastify plugin gives for single routes, whether it is async or calls `done`.
 *
 * @example
 * `@Post('/sign-in', { parseBody: true, middleware: [fromFastifyHook(passport.authenticate('local'))] })`
 */
export function fromFastifyHook(
  hook: (this: FastifyInstance, request: FastifyRequest, reply: FastifyReply, done: (error?: Error) => void) => unknown,
): MiddlewareFunction {
  checkFunction('fromFastifyHook', 'the hook', hook);
  return async function fastifyHook(ctx) {
    const { request, reply } = ctx.raw;
    const { exchange } = ctx;
    const outcome = new Promise<void>((resolve, reject) => {
      const result = hook.call(request.server, request, reply, (error) => (error ? reject(error) : resolve()));
      if (isThenable(result)) result.then(() => resolve(), reject);
      // A hook that answers never calls `done`. A client that only leaves must not pass for one that was let by.
      exchange.onClose(() => {
        if (exchange.isAnsweredRaw) resolve();
      });
    });
    try {
      await outcome;
    } catch (error) {
      throw asHttpException(withStatusCode(error), true);
    }
  };
}
