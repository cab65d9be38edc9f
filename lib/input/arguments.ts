import { RequestValidationError } from '../errors';
import { nestFields } from '../http/body/fields';
import type { Context } from '../http/context';
import { throwIfRefusal } from '../http/refusal';
import type { Dependency } from '../injection/dependencies';
import type { Service } from '../injection/service';
import { after, isThenable, type MaybePromise } from '../support';
import { compileBody } from './body';
import type { Input } from './describe';
import type { Checkers } from './dto/checker';
import { Failures } from './failures';
import { withJsonText } from './form-fields';
import { compileModel, fieldNamesOf } from './model';
import { compileUpload } from './upload';
import { compileValue, refuseEscapes } from './value';

export interface InputWiring {
  checkers: Checkers;
  service(dependency: Dependency): Service;
}

/** Puts one argument in its place, now or through `failures.wait`. */
type Filler = (ctx: Context, failures: Failures, args: unknown[]) => void;

const QUERY = ['query'];

function unlessRefusal(value: unknown): unknown {
  throwIfRefusal(value);
  return value;
}

function compileFiller(input: Input, index: number, wiring: InputWiring, uploads: readonly string[]): Filler {
  const now =
    (read: (ctx: Context, failures: Failures) => unknown): Filler =>
    (ctx, failures, args) => {
      args[index] = read(ctx, failures);
    };
  const whenReady =
    <T>(read: (ctx: Context, failures: Failures) => MaybePromise<T>, unwrap = (value: T): unknown => value): Filler =>
    (ctx, failures, args) => {
      const fill = (ready: unknown): void => {
        args[index] = unwrap(ready as T);
      };
      const value = read(ctx, failures);
      if (isThenable(value)) failures.wait(value.then(fill));
      else fill(value);
    };

  switch (input.kind) {
    case 'value':
      return now(compileValue(input));
    case 'context':
      return now((ctx) => ctx);
    case 'socket':
      // There is none until the other arguments have been accepted.
      return now(() => undefined);
    case 'user':
      return now((ctx) => ctx.user);
    case 'custom':
      return whenReady((ctx) => input.read(ctx), unlessRefusal);
    case 'body':
      return whenReady(compileBody(input, wiring.checkers, uploads));
    case 'upload':
      return whenReady(compileUpload(input));
    case 'service': {
      const service = wiring.service(input.dependency);
      return whenReady(
        (ctx) => service.resolve(ctx),
        (built) => built.value,
      );
    }
    case 'query': {
      const check = compileModel(input.model, wiring.checkers);
      return whenReady((ctx, failures) => {
        const { query, watcher } = ctx.exchange;
        const values = watcher?.ignoresQuery
          ? watcher.queryWithFields(query.values, fieldNamesOf(input.model))
          : query.values;
        for (const name of query.broken ?? []) refuseEscapes(name, failures);
        const { depth } = ctx.setup.limits;
        const fields = withJsonText(values, input.model, 'query', depth);
        return check(nestFields(fields, 'query', depth), 'text', QUERY, failures);
      });
    }
  }
}

/** An unreadable body ends the checking, but what was found before it is still worth telling. */
function withEarlier(error: unknown, { list }: Failures): never {
  if (!(error instanceof RequestValidationError) || list.length === 0) throw error;
  throw new RequestValidationError([...list, ...error.errors], error.message);
}

/** Gives a handler's arguments, or throws every failure at once. */
export function compileArguments(
  inputs: readonly Input[],
  wiring: InputWiring,
): (ctx: Context) => MaybePromise<unknown[]> {
  // Raw bytes are asked for first, since a multipart body would otherwise go to disk without being kept.
  const isRaw = (input: Input): boolean =>
    input.kind === 'body' && (input.model.kind === 'bytes' || input.model.kind === 'text');
  const uploads = inputs.flatMap((input) => (input.kind === 'upload' ? input.name : []));
  const fillersFor = (wanted: (input: Input) => boolean): Filler[] =>
    [...inputs.entries()]
      .filter(([, input]) => wanted(input))
      .map(([index, input]) => compileFiller(input, index, wiring, uploads));
  const readsBody = ({ kind }: Input): boolean => kind === 'body' || kind === 'upload';
  const readers = [
    ...fillersFor(isRaw),
    ...fillersFor((input) => !readsBody(input) && input.kind !== 'service' && input.kind !== 'custom'),
    // So that the body's failures are listed last, however soon it is there.
    ...fillersFor((input) => readsBody(input) && !isRaw(input)),
  ];
  const customs = fillersFor(({ kind }) => kind === 'custom');
  const services = fillersFor(({ kind }) => kind === 'service');

  // Only for input that is valid, since a request-scoped service may open a transaction.
  const inject = (ctx: Context, failures: Failures, args: unknown[]): MaybePromise<unknown[]> => {
    failures.throwIfAny();
    for (const fill of services) fill(ctx, failures, args);
    return failures.settled()?.then(() => args) ?? args;
  };

  // Before the services, since a custom reader may refuse the request too.
  const readCustoms: typeof inject = (ctx, failures, args) => {
    failures.throwIfAny();
    for (const fill of customs) fill(ctx, failures, args);
    return after(failures.settled(), () => inject(ctx, failures, args));
  };
  const finish = customs.length > 0 ? readCustoms : inject;

  return (ctx) => {
    const args = new Array<unknown>(inputs.length);
    const failures = new Failures(ctx.setup.limits.errors);
    for (const fill of readers) fill(ctx, failures, args);
    const checking = failures.settled();
    if (!checking) return finish(ctx, failures, args);
    return checking.then(
      () => finish(ctx, failures, args),
      (error) => withEarlier(error, failures),
    );
  };
}
