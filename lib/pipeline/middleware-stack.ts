import { misconfigured, PermissionDenied, withoutStack } from '../errors';
import type { Context } from '../http/context';
import { mergeHeaders } from '../http/headers';
import { asResponse, isRendered, render } from '../http/render';
import { HttpResponse } from '../http/response';
import type { Middleware, Permission } from '../routing/contracts';
import type { Level } from '../routing/level';
import { after, attempt, isThenable, type MaybePromise } from '../support';
import { isHarmlessPreflight } from '../http/preflight';
import { OUTER_KINDS, type Traits } from './traits';
import type { Component } from './components';
import { compileRecover, type Recover } from './errors';
import { compileLevelHeaders, type LevelHeaders } from './level-headers';

export interface StackParts {
  /** The levels whose exception handlers and headers apply. */
  levels: readonly Level[];
  /** The middleware that applies to the route, outermost first. */
  middleware: readonly Component<Middleware>[];
  permissions: readonly Component<Permission>[];
  /** Runs inside the permissions. */
  hooks?: readonly Component<Middleware>[];
}

interface Stage {
  component: Component<object>;
  before: ((ctx: Context) => unknown) | undefined;
  after: ((ctx: Context, response: HttpResponse) => unknown) | undefined;
}

function middlewareStage(middleware: Component<Middleware>): Stage {
  if (middleware.isPermission) {
    const stage = permissionStage(middleware as Component<Permission>);
    // Among the middleware it may come before Cors, which is yet to answer a preflight.
    return { ...stage, before: (ctx) => (isHarmlessPreflight(ctx) ? undefined : stage.before!(ctx)) };
  }
  return {
    component: middleware,
    before: middleware.method('before'),
    after: middleware.method('after'),
  };
}

function permissionStage(permission: Component<Permission>): Stage {
  const hasPermission = permission.method<[], boolean>('hasPermission')!;
  const demand = (allowed: unknown): void => {
    if (!allowed) throw withoutStack(() => new PermissionDenied());
    if (allowed === true) return;
    // Another truthy value may be meant to refuse, as `forbidden()` does in middleware.
    const problem = `The permission ${permission.name} returned a value of type ${typeof allowed}.`;
    throw misconfigured('FW_BAD_MIDDLEWARE', `${problem}\nReturn true or false, or throw an HttpException.`);
  };
  return {
    component: permission,
    before: (ctx) => after(hasPermission(ctx), demand),
    after: undefined,
  };
}

/** `false` or an error object from a guard is meant to refuse, so it must not pass for "go on". */
function expectResponse(result: unknown, stage: Stage): HttpResponse {
  const response = asResponse(result);
  if (response) return response;
  const returned = result === null ? 'null' : `a value of type ${typeof result}`;
  const problem = `The middleware ${stage.component.name} returned ${returned}.`;
  const cure = 'Return nothing to go on, or a response such as forbidden() to answer.';
  throw misconfigured('FW_BAD_MIDDLEWARE', `${problem}\n${cure}`);
}

function isCors({ traits }: Component<Middleware>): boolean {
  return traits.outerKind === 'cors';
}

/** Of each outer kind only the innermost counts. Cors takes the outermost's place, to answer preflights that early. */
export function withoutOverridden(listed: readonly Component<Middleware>[]): Component<Middleware>[] {
  const cors = listed.findLast(isCors);
  const corsIndex = listed.findIndex(isCors);
  return listed.flatMap((each, index) => {
    if (isCors(each)) return index === corsIndex ? cors! : [];
    const kind = each.traits.outerKind;
    const rivals = each.traits.isDefault ? listed : listed.slice(index + 1);
    const isOverridden = kind && rivals.some(({ traits }) => traits.outerKind === kind && !traits.isDefault);
    return isOverridden ? [] : each;
  });
}

/** The `after` of each of `outer` goes outermost, so that it also sees a refusal from middleware listed before it. */
function middlewareStages(
  middleware: readonly Component<Middleware>[],
  outer: readonly Component<Middleware>[],
): Stage[] {
  const afters = outer.map((each) => ({ ...middlewareStage(each), before: undefined }));
  const inPlace = middleware.map(middlewareStage);
  for (const stage of inPlace) if (outer.includes(stage.component)) stage.after = undefined;
  return [...afters, ...inPlace];
}

/** Whether it must run before an answer may be given from memory. */
export function isGuard({ sample, traits, isPermission, directRule }: Component<Middleware>): boolean {
  if (isPermission) return true;
  // Headers that belong on every answer must not be missing from a hit.
  if (traits.outerKind) return !directRule;
  return !sample.skipOnStaticHit && !directRule;
}

/** What runs around a route's own work: middleware, permissions and exception handlers. */
export class MiddlewareStack {
  /** The middleware and permissions that apply to this route, in order. */
  readonly components: readonly Component<object>[];
  /** What must run before an answer may be given from memory. */
  readonly guards: readonly Component<object>[];
  /** The middleware whose `after` sees every answer, outermost first. */
  readonly outer: readonly Component<Middleware>[];
  readonly compression: Traits | undefined;
  /** The innermost `Cors`. */
  readonly cors: Component<Middleware> | undefined;
  /** Whether nothing runs that could leave something of the caller's for the handler. */
  readonly isStateless: boolean;
  readonly levelHeaders: LevelHeaders | undefined;
  readonly #parts: StackParts;
  readonly #stages: readonly Stage[];
  readonly #recover: Recover;

  constructor(parts: StackParts) {
    const { levels, permissions, hooks = [] } = parts;
    const middleware = withoutOverridden(parts.middleware);
    this.#parts = parts;
    this.outer = OUTER_KINDS.flatMap((kind) => middleware.filter(({ traits }) => traits.outerKind === kind));
    this.compression = this.outer.find(({ traits }) => traits.outerKind === 'compression')?.traits;
    this.cors = middleware.find(isCors);
    const others = middleware.filter((each) => !(this.outer.includes(each) && each.directRule));
    this.components = [...middleware, ...permissions];
    this.guards = [...middleware.filter(isGuard), ...permissions, ...hooks];
    this.isStateless = others.length + permissions.length + hooks.length === 0;
    this.levelHeaders = compileLevelHeaders(levels);
    this.#stages = [
      ...middlewareStages(middleware, this.outer),
      ...permissions.map(permissionStage),
      ...hooks.map(middlewareStage),
    ];
    this.#recover = compileRecover(levels);
  }

  get isEmpty(): boolean {
    return this.#stages.length === 0;
  }

  /** Our authentication and sessions do not count, since their `after` only adds a challenge or a cookie. */
  get hasGuardWithAfter(): boolean {
    const isOurs = ({ traits }: Component<object>): boolean => Boolean(traits.credentials ?? traits.sessionCookie);
    return this.#stages.some(
      (stage) => stage.after && this.guards.includes(stage.component) && !isOurs(stage.component),
    );
  }

  /** On the way in, the middleware, permission or hook that is running. */
  lastEntered(ctx: Context): Component<object> | undefined {
    return this.#stages[ctx.exchange.entered - 1]?.component;
  }

  withCors(cors: Component<Middleware>): MiddlewareStack {
    return new MiddlewareStack({ ...this.#parts, middleware: [...this.#parts.middleware, cors] });
  }

  /** For a request that failed before it could enter. Its answer still needs the CORS and security headers. */
  enterLate(ctx: Context): void {
    ctx.exchange.entered = this.outer.length;
  }

  /** Gives a response if something answered, or nothing if the request may go on. It may throw. */
  enter(ctx: Context): MaybePromise<HttpResponse | undefined> {
    const { exchange } = ctx;
    while (!exchange.isAnsweredRaw) {
      if (exchange.entered === this.#stages.length) return undefined;
      const stage = this.#stages[exchange.entered++]!;
      const result = stage.before?.(ctx);
      if (result === undefined) continue;
      return after(result, (answer) => {
        // The request has left through the middleware meanwhile, and must not enter again.
        if (exchange.timeout) throw exchange.timeout;
        return answer === undefined ? this.enter(ctx) : this.#answer(answer, stage, ctx);
      });
    }
    // It is never sent. It ends the request, and tells each `after` the status that went out.
    return new HttpResponse(undefined, { status: Math.max(exchange.reply.statusCode, 200) });
  }

  /** Gives the response for an error. It never fails. */
  recover(ctx: Context, error: unknown): MaybePromise<HttpResponse> {
    return after(this.#recover(ctx, error), (response) => this.#withLevelHeaders(response));
  }

  /** Runs `after` of each middleware that was entered, innermost first. Never fails. */
  leave(ctx: Context, given: HttpResponse): MaybePromise<HttpResponse> {
    const { exchange } = ctx;
    let response = given;
    if (exchange.headers) mergeHeaders(response.headers, exchange.takeHeaders()!, 'target');
    while (exchange.entered > 0) {
      const stage = this.#stages[--exchange.entered]!;
      if (!stage.after) continue;
      const current = response;
      const next = attempt(
        () => this.#runAfter(stage, ctx, current),
        (error) => this.recover(ctx, error),
      );
      if (isThenable(next)) return after(next, (changed) => this.leave(ctx, this.#withOwnHeaders(changed, ctx)));
      response = this.#withOwnHeaders(next, ctx);
    }
    return response;
  }

  #runAfter(stage: Stage, ctx: Context, response: HttpResponse): MaybePromise<HttpResponse> {
    return after(stage.after!(ctx, response), (result) => {
      if (result !== undefined && result !== response) return this.#answer(result, stage, ctx);
      return isRendered(response) ? response : render(response, ctx);
    });
  }

  #answer(result: unknown, stage: Stage, ctx: Context): MaybePromise<HttpResponse> {
    return after(render(expectResponse(result, stage), ctx), (response) => this.#withLevelHeaders(response));
  }

  #withLevelHeaders(response: HttpResponse): HttpResponse {
    this.levelHeaders?.addToOther(response);
    return response;
  }

  /** What an `after` set through `ctx` is later than what the response has, so it wins. */
  #withOwnHeaders(response: HttpResponse, { exchange }: Context): HttpResponse {
    if (exchange.headers) mergeHeaders(response.headers, exchange.takeHeaders()!, 'source');
    return response;
  }
}
