import { badOption, HttpException, InternalServerError, isMistake, messageOf, statusPhrase } from '../errors';
import type { Context } from '../http/context';
import { mergeHeaders, toHeaderMap } from '../http/headers';
import { render } from '../http/render';
import { HttpResponse, JSON_TYPE } from '../http/response';
import { JsonResponse } from '../responses/json';
import type { ExceptionHandler, ExceptionHandlerEntry } from '../routing/contracts';
import type { Level } from '../routing/level';
import { type AbstractClass, after, attempt, isPlain, lineage, type MaybePromise } from '../support';
import { debugPage, wantsDebugPage } from './debug/page';
import { fromNestException } from './nestjs-exception';

/** Gives the response for an error. It never fails. */
export type Recover = (ctx: Context, error: unknown) => MaybePromise<HttpResponse>;

/** An exception handler that answers 400 with the error's message. */
export function handleAsBadRequest(_ctx: Context, error: Error): HttpResponse {
  return new JsonResponse({ detail: messageOf(error) }, { status: 400 });
}

interface LibraryError {
  statusCode?: unknown;
  code?: unknown;
  expose?: unknown;
  headers?: Record<string, string>;
}

/** Fastify and its plugins mark a client's mistake with `statusCode`. An HTTP client's error has one too, but no mark. */
export function asHttpException(error: unknown, fromPlugin: boolean): unknown {
  const { statusCode, code, expose, headers } = (error ?? {}) as LibraryError;
  if (error instanceof HttpException || typeof statusCode !== 'number' || !(statusCode >= 400 && statusCode <= 599))
    return error;
  if (!fromPlugin && expose !== true && !String(code).startsWith('FST_')) return error;
  if (statusCode === 500) return error;
  const detail = statusCode < 500 ? messageOf(error) : undefined;
  return new HttpException(detail, { status: statusCode, headers, cause: error });
}

/** The error, if it is one that was thrown in order to answer. */
function asAnswer(error: unknown): HttpException | undefined {
  if (isMistake(error)) return undefined;
  return error instanceof HttpException ? error : fromNestException(error);
}

/** Spreading an instance would lose its class, and with it what the class hides. */
function extraOf({ extra }: HttpException, ctx: Context): object | undefined {
  return !extra || isPlain(extra) ? extra : (ctx.setup.serializer.toPlain(extra) as object);
}

function stackOf(error: unknown): string[] {
  return String((error as Error | undefined)?.stack ?? '').split('\n');
}

function responseOf(answer: HttpException, ctx: Context): HttpResponse {
  if (answer.response) return answer.response;
  const showsTrace = ctx.setup.debug && answer instanceof InternalServerError;
  if (showsTrace && wantsDebugPage(ctx)) return debugPage(ctx, answer, answer.status);
  const body = { detail: answer.detail, ...extraOf(answer, ctx) };
  return new JsonResponse(showsTrace ? { ...body, stack: stackOf(answer) } : body);
}

function unexpected(ctx: Context, error: unknown): HttpResponse {
  if (wantsDebugPage(ctx)) return debugPage(ctx, error, 500);
  const body = ctx.setup.debug ? { detail: messageOf(error), stack: stackOf(error) } : { detail: statusPhrase(500) };
  return new HttpResponse(JSON.stringify(body), {
    status: 500,
    mediaType: JSON_TYPE,
    headers: { 'x-request-id': ctx.exchange.request.id },
  });
}

type Entries = readonly ExceptionHandlerEntry[];

function readHandlers(level: Level): Entries {
  const entries = level.options.exceptionHandlers ?? [];
  const isEntry = (entry: unknown): boolean =>
    Array.isArray(entry) && ['function', 'number'].includes(typeof entry[0]) && typeof entry[1] === 'function';
  if (entries.every(isEntry)) return entries;
  const cure = 'Give pairs such as [[NotFound, (ctx, error) => response], [500, handler]].';
  throw badOption(`The exceptionHandlers of ${level.label} are not pairs.\n${cure}`);
}

/** Within one level: the closest class, then the status. */
function bestMatch(
  entries: Entries,
  error: unknown,
  answer: HttpException | undefined,
): ExceptionHandlerEntry | undefined {
  const status = answer?.status ?? 500;
  const type = (error as object | undefined)?.constructor as AbstractClass | undefined;
  // An error that Node made under Jest descends from another realm's Error.
  const classes: unknown[] =
    typeof type === 'function' ? lineage(type).map((each) => (each.name === 'Error' ? Error : each)) : [];
  // One of NestJS's exceptions also counts as one of ours.
  if (answer && answer !== error) classes.splice(classes.indexOf(Error), 0, HttpException);
  // A redirect or a 304 that was thrown is no failure, so a handler for all errors is not meant for it.
  const specific = status < 400 ? classes.filter((each) => each !== Error && each !== HttpException) : classes;
  return [...specific, status].map((wanted) => entries.findLast(([match]) => match === wanted)).find(Boolean);
}

export function compileRecover(levels: readonly Level[]): Recover {
  const byLevel = levels
    .map(readHandlers)
    .filter((entries) => entries.length > 0)
    .reverse();

  const respond = (ctx: Context, error: unknown, tried: readonly ExceptionHandler[]): MaybePromise<HttpResponse> => {
    const answer = asAnswer(error);
    const status = answer?.status ?? 500;
    const untried = byLevel.map((entries) => entries.filter(([, each]) => !tried.includes(each)));
    const [match, handler] = untried.map((entries) => bestMatch(entries, error, answer)).find(Boolean) ?? [];
    const expectsOurs = match === HttpException || typeof match === 'number';
    const given = (expectsOurs && answer) || error;

    const finish = (value: unknown): MaybePromise<HttpResponse> =>
      after(render(value, ctx, status), (response) => {
        if (answer) mergeHeaders(response.headers, toHeaderMap(answer.headers), 'target');
        if (response.status >= 500 && (!answer || answer.cause !== undefined))
          ctx.reportUnexpected(error, 'Request failed');
        return response;
      });

    if (!handler) {
      if (!answer) return finish(unexpected(ctx, error));
      const own = (): MaybePromise<HttpResponse> => finish(responseOf(answer, ctx));
      return attempt(own, (failure) => {
        ctx.reportUnexpected(failure, `The response of ${answer.name} could not be sent`);
        return unexpected(ctx, failure);
      });
    }
    // Each handler gets one try, so that one which throws cannot start a loop.
    const passOn = (next: unknown): MaybePromise<HttpResponse> => {
      if (next !== error && !answer && !asAnswer(next))
        ctx.reportUnexpected(error, 'An exception handler failed on this error');
      return respond(ctx, next, [...tried, handler]);
    };
    return attempt(
      () => after(handler(ctx, given as Error), (value) => (value === undefined ? passOn(error) : finish(value))),
      passOn,
    );
  };

  return (ctx, error) => respond(ctx, asHttpException(error, false), []);
}
