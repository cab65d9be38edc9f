import fc from 'fast-check';
import { type AppOptions, type Context, Controller, Ctx, Route, type RouteOptions } from 'flintwork';
import { LEVEL, type Serve } from './serve';

type Handler = (ctx: Context) => unknown;

/** A controller whose one handler answers GET and POST. */
export function answering(handler: Handler, options: RouteOptions = {}, path = '/') {
  @Controller()
  class Answering {
    @Route(['GET', 'POST'], path, options) answer(@Ctx() ctx: Context) {
      return handler(ctx);
    }
  }
  return Answering;
}

/** An app that answers `/` with `handler`. `errors` gives the messages of the errors that it has logged. */
export async function serveOne(serve: Serve, handler: Handler, route?: RouteOptions, app?: AppOptions) {
  const client = await serve({ routes: [answering(handler, route)], ...app });
  return Object.assign(client, { errors: () => client.logged(LEVEL.error).map(({ err }) => err?.message) });
}

/** Gives a function that has one app return a value, and gives the response to it. */
export async function echoing(serve: Serve, route?: RouteOptions, app?: AppOptions) {
  let current: unknown;
  const client = await serveOne(serve, () => current, route, app);
  const answer = (value: unknown, headers?: Record<string, string>, method = 'GET') => {
    current = value;
    return client.request(method, '/', { headers });
  };
  return Object.assign(answer, { errors: client.errors });
}

export async function* inTurn<T>(...items: T[]) {
  yield* items;
}

const SYNTAX = [
  ...'\r\n\t\0\x1b\x85\u2028\ufeff\uffff ,;:"\'\\/%=+-@<>&#é名😀',
  '\r\n',
  '&amp;',
  ']]>',
  '%41',
  'data:',
];

/** Text that is rich in the characters which formats give meaning to. */
export const awkwardText = fc.string({
  unit: fc.oneof(fc.constantFrom(...SYNTAX), fc.string({ unit: 'binary', minLength: 1, maxLength: 1 }), fc.string()),
  maxLength: 6,
});

export const QUICK = { seed: 1218, numRuns: 100 };
