import type { Context } from '../../http/context';
import type { HttpResponse } from '../../http/response';
import type { MiddlewareStack } from '../../pipeline/middleware-stack';
import { after, type MaybePromise } from '../../support';
import { keepFresh } from './age';
import type { Reads } from './reads';
import type { Variants } from './variants';

/**
 * Takes a cached route's response out through the middleware. The framework's own names for `Vary` are given apart
 * from it, since only the app's make further variants.
 */
export function runAfterMiddleware(
  { stack, variants }: { stack: MiddlewareStack; variants: Variants },
  { ctx, reads }: { ctx: Context; reads: Reads },
  given: HttpResponse,
): MaybePromise<{ response: HttpResponse; ourVary: string[] }> {
  const builtInVary: string[] = [];
  reads.builtInVary = builtInVary;
  return after(stack.leave(ctx, given), (response) => {
    reads.builtInVary = undefined;
    keepFresh(response, ctx);
    return { response, ourVary: [...builtInVary, ...variants.varyOf(ctx)] };
  });
}
