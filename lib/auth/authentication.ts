import { COOKIE } from '../engine/conditions';
import { misconfigured, withoutStack } from '../errors';
import type { Context } from '../http/context';
import type { HttpResponse } from '../http/response';
import type { RouteInfo } from '../http/route-info';
import { AnonymousUser } from '../http/user';
import type { Service } from '../injection/service';
import { isHarmlessPreflight } from '../http/preflight';
import { type DirectRule, keepsMethods, TRAITS, type Traits, traitsOf } from '../pipeline/traits';
import { type Excluding, Exclusions } from '../pipeline/exclusions';
import type { Middleware, MiddlewareResult } from '../routing/contracts';
import { after, attempt, checkFunction, checkOptionNames, type Class, isClass, type MaybePromise } from '../support';
import { type Authenticated, type AuthenticationBackend, AuthenticationError, challengeWith } from './backend';
import { couldBeCaller, saysNo } from './verdict';

/** How `Authentication` finds the caller, and answers wrong credentials. */
export interface AuthenticationOptions extends Excluding {
  /** A class gets its dependencies by constructor. */
  backend: AuthenticationBackend | Class<AuthenticationBackend>;
  /** Answers an `AuthenticationError`. If it returns nothing, the answer is 401. */
  onError?(ctx: Context, error: AuthenticationError): MiddlewareResult;
}

/** A request without the credentials that one of our own backends reads is anonymous. */
const WITHOUT_CREDENTIALS: Record<'authorization' | 'session', DirectRule> = {
  authorization: () => [['authorization', undefined]],
  session: ({ stack }) =>
    stack.flatMap(({ sessionCookie }) => sessionCookie ?? []).map((name) => [COOKIE + name, undefined]),
};

function record(ctx: Context, found: Authenticated | undefined | void): undefined {
  if (!found) return;
  // A backend may give scopes to a caller whom it does not know.
  const hasUser = couldBeCaller(found) && (found.user instanceof AnonymousUser || couldBeCaller(found.user));
  if (saysNo(found)) throw withoutStack(() => new AuthenticationError());
  if (!hasUser || !Array.isArray(found.scopes ?? [])) {
    throw misconfigured(
      'FW_BAD_MIDDLEWARE',
      'An authentication backend gave something else than { user, scopes: [...] } or nothing.',
    );
  }
  ctx.user = found.user;
  ctx.auth = { ...found.claims, scopes: found.scopes ?? [] };
  ctx.exchange.watcher?.acceptance?.accept(found.claims);
}

/**
 * Sets `ctx.user`. It lets a request without credentials go on as anonymous; `@Requires` is what refuses one.
 *
 * @example
 * new App({ middleware: [new Authentication({ backend: new BasicAuthBackend({ verify }) })] });
 */
export class Authentication implements Middleware {
  readonly #options: AuthenticationOptions;
  readonly #exclusions: Exclusions;
  #service: Service | undefined;

  constructor(options: AuthenticationOptions) {
    checkOptionNames('Authentication', options, ['backend', 'onError', 'excludePaths']);
    if (!isClass(options.backend))
      checkFunction('Authentication', 'backend.authenticate', options.backend?.authenticate);
    if (options.onError !== undefined) checkFunction('Authentication', 'onError', options.onError);
    this.#options = options;
    this.#exclusions = new Exclusions('Authentication', options);
  }

  /** @internal */
  get [TRAITS](): Traits {
    if (!(#options in this))
      return { setsUser: true, credentials: { scheme: () => undefined, required: false }, mayBecomeDirect: true };
    const isDirect = this.#isBackendBuilt && keepsMethods(this, Authentication);
    const { credentialsIn } = traitsOf(this.#sample);
    return {
      setsUser: true,
      credentials: { scheme: () => this.#sample.securityScheme, required: false },
      exclusions: this.#exclusions,
      wire: (component) => this.#wiredTo(component),
      directRule: isDirect && credentialsIn ? WITHOUT_CREDENTIALS[credentialsIn] : undefined,
      mayBecomeDirect: !this.#isBackendBuilt && TRAITS in this.#sample,
    };
  }

  appliesTo(route: RouteInfo): boolean {
    return !this.#exclusions.exemptsRoute(route);
  }

  before(ctx: Context): MiddlewareResult {
    if (isHarmlessPreflight(ctx) || this.#exclusions.exemptsRequest(ctx)) return;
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

  #wiredTo(component: (type: Class) => Service): Authentication {
    if (!isClass(this.#options.backend)) return this;
    const wired = new Authentication(this.#options);
    wired.#service = component(this.#options.backend);
    return wired;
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
