import type { Context } from '../http/context';
import { compileArguments } from '../input/arguments';
import type { Input } from '../input/describe';
import type { Wiring } from '../pipeline/wiring';
import type { HandlerRoute } from '../routing/route-table';
import { after, type MaybePromise } from '../support';

/** Does all that can refuse a connection, and gives what calls the method once there is a socket. */
export type PrepareCall = (ctx: Context) => MaybePromise<(socket: unknown) => unknown>;

export function planWebSocket({ info, level }: HandlerRoute, inputs: readonly Input[], wiring: Wiring): PrepareCall {
  const controller = wiring.component(info.controller, level, 'auto');
  const readArguments = compileArguments(inputs, wiring.inputs(level));
  return (ctx) =>
    after(readArguments(ctx), (args) =>
      after(controller.resolve(ctx), ({ value }) => (socket: unknown) => {
        const method = Reflect.get(value as object, info.member) as (...args: unknown[]) => unknown;
        return method.apply(
          value,
          args.map((arg, index) => (inputs[index]!.kind === 'socket' ? socket : arg)),
        );
      }),
    );
}
