import type { WebSocket } from 'ws';
import type { Context } from '../http/context';
import { compileArguments } from '../input/arguments';
import type { Input } from '../input/describe';
import type { Component } from '../pipeline/components';
import { type Call, intercepted } from '../pipeline/endpoint';
import type { Wiring } from '../pipeline/wiring';
import type { Interceptor } from '../routing/contracts';
import type { HandlerRoute } from '../routing/route-table';
import { after, type MaybePromise } from '../support';

type Serve = (socket: WebSocket) => unknown;

/** Does all that can refuse a connection, and gives what calls the method once there is a socket. */
export type PrepareCall = (ctx: Context) => MaybePromise<Serve>;

function withInterceptors(ctx: Context, serve: Serve, interceptors: readonly Component<Interceptor>[]): Serve {
  return async (socket) => {
    let wasCalled = false;
    const method: Call = () => {
      wasCalled = true;
      return serve(socket);
    };
    const call = interceptors.reduceRight(
      (inner, each) => intercepted(inner, each.method('interceptWebSocket')!),
      method,
    );
    await call(ctx, []);
    // Nothing else would ever use or close the socket.
    if (!wasCalled) socket.close(1008);
  };
}

/** Registers what the route needs with the graph. The function that it gives is for when singletons are built. */
export function planWebSocket(
  { info, level }: HandlerRoute,
  inputs: readonly Input[],
  wiring: Wiring,
): () => PrepareCall {
  const controller = wiring.component(info.controller, level, 'auto');
  const readArguments = compileArguments(inputs, wiring.inputs(level));
  const listed = wiring.components<Interceptor>('interceptors', level.chain);
  const prepare: PrepareCall = (ctx) =>
    after(readArguments(ctx), (args) =>
      after(controller.resolve(ctx), ({ value }) => (socket: unknown) => {
        const method = Reflect.get(value as object, info.member) as (...args: unknown[]) => unknown;
        return method.apply(
          value,
          args.map((arg, index) => (inputs[index]!.kind === 'socket' ? socket : arg)),
        );
      }),
    );

  return () => {
    const interceptors = listed.filter(({ sample }) => sample.interceptWebSocket);
    if (interceptors.length === 0) return prepare;
    return (ctx) => after(prepare(ctx), (serve) => withInterceptors(ctx, serve, interceptors));
  };
}
