import { NotAuthenticated, withoutStack } from '../errors';
import type { Context } from '../http/context';
import type { HttpResponse } from '../http/response';
import type { RouteInfo } from '../http/route-info';
import { isHarmlessPreflight } from '../http/preflight';
import { keepsMethods, TRAITS, type Traits } from '../pipeline/traits';
import { type Excluding, Exclusions } from '../pipeline/exclusions';
import type { Middleware } from '../routing/contracts';
import { after, checkFunction, checkOptionNames, type MaybePromise } from '../support';
import { AuthenticationError, challengeWith } from './backend';
import { credentialsOf } from './credentials';
import { admit, type Verdict } from './verdict';

/** How `BearerAuth` checks a token, and which routes need none. */
export interface BearerAuthOptions extends Excluding {
  /** To compare the token with a secret, use `safeEqual`. */
  verify(token: string, ctx: Context): Verdict;
}

/**
 * Refuses, with 401, a request that lacks a valid `Authorization: Bearer` token.
 *
 * @example
 * new BearerAuth({ verify: (token) => sessions.find(token), excludePaths: ['/health'] })
 */
export class BearerAuth implements Middleware {
  readonly #verify: BearerAuthOptions['verify'];
  readonly #exclusions: Exclusions;

  constructor(options: BearerAuthOptions) {
    checkOptionNames('BearerAuth', options, ['verify', 'excludePaths']);
    checkFunction('BearerAuth', 'verify', options.verify);
    this.#verify = options.verify;
    this.#exclusions = new Exclusions('BearerAuth', options);
  }

  /** @internal */
  get [TRAITS](): Traits {
    return {
      yieldsToPublic: () => keepsMethods(this, BearerAuth),
      exclusions: #exclusions in this ? this.#exclusions : undefined,
      credentials: { scheme: () => ({ type: 'http', scheme: 'bearer' }), required: true },
    };
  }

  appliesTo(route: RouteInfo): boolean {
    return !this.#exclusions.exemptsRoute(route);
  }

  before(ctx: Context): MaybePromise<void> {
    if (isHarmlessPreflight(ctx) || this.#exclusions.exemptsRequest(ctx)) return;
    const token = credentialsOf(ctx, 'bearer');
    if (!token) throw withoutStack(() => new NotAuthenticated());
    return after(this.#verify(token, ctx), (verdict) => {
      // No digest, since caches already vary by the Authorization header.
      if (admit(ctx, verdict, token, '', {})) return;
      // RFC 6750, 3.1.
      throw withoutStack(
        () => new AuthenticationError(undefined, { headers: { 'www-authenticate': 'Bearer error="invalid_token"' } }),
      );
    });
  }

  after(_ctx: Context, response: HttpResponse): void {
    challengeWith(response, 'Bearer');
  }
}
