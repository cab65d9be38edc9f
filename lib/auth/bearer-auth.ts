import { NotAuthenticated } from '../errors';
import type { Context } from '../http/context';
import type { HttpResponse } from '../http/response';
import type { RouteInfo } from '../http/route-info';
import {
  type BuiltIn,
  CREDENTIALS,
  EXCLUSIONS,
  isHarmlessPreflight,
  keepsMethods,
  YIELDS_TO_PUBLIC,
} from '../pipeline/built-in';
import { type Excluding, Exclusions } from '../pipeline/exclusions';
import type { Middleware } from '../routing/contracts';
import { after, checkFunction, checkOptionNames, type MaybePromise } from '../support';
import { AuthenticationError, challengeWith } from './backend';
import { credentialsOf } from './credentials';
import { admit, type Verdict } from './verdict';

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
  /** @internal */
  readonly [EXCLUSIONS]: Exclusions;

  constructor(options: BearerAuthOptions) {
    checkOptionNames('BearerAuth', options, ['verify', 'excludePaths']);
    checkFunction('BearerAuth', 'verify', options.verify);
    this.#verify = options.verify;
    this[EXCLUSIONS] = new Exclusions('BearerAuth', options);
  }

  /** @internal */
  get [CREDENTIALS](): BuiltIn[typeof CREDENTIALS] {
    return { scheme: { type: 'http', scheme: 'bearer' }, required: true };
  }

  /** @internal */
  get [YIELDS_TO_PUBLIC](): boolean {
    return keepsMethods(this, BearerAuth);
  }

  appliesTo(route: RouteInfo): boolean {
    return !this[EXCLUSIONS].exemptsRoute(route);
  }

  before(ctx: Context): MaybePromise<void> {
    if (isHarmlessPreflight(ctx) || this[EXCLUSIONS].exemptsRequest(ctx)) return;
    const token = credentialsOf(ctx, 'bearer');
    if (!token) throw new NotAuthenticated();
    return after(this.#verify(token, ctx), (verdict) => {
      // No digest, since caches already vary by the Authorization header.
      if (admit(ctx, verdict, '', {})) return;
      // RFC 6750, 3.1.
      throw new AuthenticationError(undefined, { headers: { 'www-authenticate': 'Bearer error="invalid_token"' } });
    });
  }

  after(_ctx: Context, response: HttpResponse): void {
    challengeWith(response, 'Bearer');
  }
}
