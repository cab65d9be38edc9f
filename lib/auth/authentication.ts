import { COOKIE } from '../engine/conditions';
import { misconfigured } from '../errors';
import type { Context } from '../http/context';
import type { HttpResponse } from '../http/response';
import type { RouteInfo } from '../http/route-info';
import { AnonymousUser } from '../http/user';
import type { Service } from '../injection/service';
import {
  type BuiltIn,
  CREDENTIALS,
  CREDENTIALS_IN,
  DIRECT,
  type DirectRule,
  EXCLUSIONS,
  isHarmlessPreflight,
  keepsMethods,
  MAY_BECOME_DIRECT,
  SESSION_COOKIE,
  SETS_USER,
  WIRE,
} from '../pipeline/built-in';
import { type Excluding, Exclusions } from '../pipeline/exclusions';
import type { Middleware, MiddlewareResult } from '../routing/contracts';
import { after, attempt, checkFunction, checkOptionNames, type Class, isClass, type MaybePromise } from '../support';
import { type Authenticated, type AuthenticationBackend, AuthenticationError, challengeWith } from './backend';
import { couldBeCaller, saysNo } from './verdict';

export interface AuthenticationOptions extends Excluding {
  /** A class gets its dependencies by constructor. */
  backend: AuthenticationBackend | Class<AuthenticationBackend>;
  /** Answers an `AuthenticationError`. If it returns nothing, the answer is 401. */
  onError?(ctx: Context, error: AuthenticationError): MiddlewareResult;
}

function record(ctx: Context, found: Authenticated | undefined | void): undefined {
  if (!found) return;
  // A backend may give scopes to a caller whom it does not know.
  const hasUser = couldBeCaller(found) && (found.user instanceof AnonymousUser || couldBeCaller(found.user));
  if (saysNo(found)) throw new AuthenticationError();
  if (!hasUser || !Array.isArray(found.scopes ?? [])) {
    throw misconfigured(
      'FW_BAD_MIDDLEWARE',
      'An authentication backend gave something else than { user, scopes: [...] } or nothing.',
    );
  }
  ctx.user = found.user;
  ctx.auth = { ...found.claims, scopes: found.scopes ?? [] };
}

/**
 * Sets `ctx.user`. It lets a request without credentials go on as anonymous; `@Requires` is what refuses one.
 *
 * @example
 * new App({ middleware: [new Authentication({ backend: new BasicAuthBackend({ verify }) })] });
 */
export class Authentication implements Middleware {
  readonly #options: AuthenticationOptions;
  /** @internal */
  readonly [EXCLUSIONS]: Exclusions;
  #service: Service | undefined;

  constructor(options: AuthenticationOptions) {
    checkOptionNames('Authentication', options, ['backend', 'onError', 'excludePaths']);
    if (!isClass(options.backend))
      checkFunction('Authentication', 'backend.authenticate', options.backend?.authenticate);
    if (options.onError !== undefined) checkFunction('Authentication', 'onError', options.onError);
    this.#options = options;
    this[EXCLUSIONS] = new Exclusions('Authentication', options);
  }

  /** @internal */
  [WIRE](component: (type: Class) => Service): object {
    if (!isClass(this.#options.backend)) return this;
    const wired = new Authentication(this.#options);
    wired.#service = component(this.#options.backend);
    return wired;
  }

  /** @internal */
  get [CREDENTIALS](): BuiltIn[typeof CREDENTIALS] {
    return { scheme: this.#sample.securityScheme, required: false };
  }

  /** @internal */
  get [SETS_USER](): boolean {
    return true;
  }

  /** @internal A request without the credentials that one of our own backends reads is anonymous. */
  get [DIRECT](): DirectRule | undefined {
    const place =
      this.#isBackendBuilt && keepsMethods(this, Authentication) && (this.#sample as BuiltIn)[CREDENTIALS_IN];
    if (!place) return undefined;
    if (place === 'authorization') return () => [['authorization', undefined]];
    return ({ stack }) => stack.flatMap((each) => each[SESSION_COOKIE] ?? []).map((name) => [COOKIE + name, undefined]);
  }

  /** @internal */
  get [MAY_BECOME_DIRECT](): boolean {
    return !this.#isBackendBuilt && CREDENTIALS_IN in this.#sample;
  }

  appliesTo(route: RouteInfo): boolean {
    return !this[EXCLUSIONS].exemptsRoute(route);
  }

  before(ctx: Context): MiddlewareResult {
    if (isHarmlessPreflight(ctx) || this[EXCLUSIONS].exemptsRequest(ctx)) return;
    const backend = this.#service?.resolve(ctx) ?? { value: this.#options.backend };
    const authenticate = (): MiddlewareResult =>
      after(backend, ({ value }) =>
        after((value as AuthenticationBackend).authenticate(ctx), (found) => record(ctx, found)),
      );
    return attempt(authenticate as () => MaybePromise<undefined>, (error) => this.#refuse(ctx, error) as never);
  }

  after(_ctx: Context, response: HttpResponse): void {
    challengeWith(response, this.#sample.challenge ?? 'Bearer');
  }

  get #isBackendBuilt(): boolean {
    return !isClass(this.#options.backend) || this.#service?.built !== undefined;
  }

  /** The backend, or the prototype of a class that is built for each request. */
  get #sample(): AuthenticationBackend {
    const { backend } = this.#options;
    const sample = isClass(backend) ? (this.#service?.built?.value ?? backend.prototype) : backend;
    return sample as AuthenticationBackend;
  }

  #refuse(ctx: Context, error: unknown): MiddlewareResult {
    if (!(error instanceof AuthenticationError)) throw error;
    // A route that needs no credentials, such as sign-in, must work for a client that still sends expired ones.
    if (ctx.handler.isPublic || ctx.handler.security?.length === 0) return;
    return after(this.#options.onError?.(ctx, error), (response) => {
      if (!response) throw error;
      return response;
    });
  }
}
