import type { Context } from '../http/context';
import { type HeaderMap, mergeHeaders } from '../http/headers';
import { HttpResponse } from '../http/response';
import type { MaybePromise } from '../support';

type Finish = (response: HttpResponse) => MaybePromise<void>;

const finishers = new WeakMap<Context, Finish[]>();

/** Middleware's `after` does not run when a WebSocket is accepted. This lets the framework's own add headers then. */
export function onHandshake(ctx: Context, finish: Finish): void {
  finishers.set(ctx, [finish, ...(finishers.get(ctx) ?? [])]);
}

/** The headers that go out with status 101. */
export async function handshakeHeaders(ctx: Context): Promise<HeaderMap> {
  const response = new HttpResponse();
  mergeHeaders(response.headers, ctx.exchange.takeHeaders() ?? {}, 'target');
  for (const finish of finishers.get(ctx) ?? []) await finish(response);
  return response.headers;
}
