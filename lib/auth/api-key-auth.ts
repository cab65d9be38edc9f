import { timingSafeEqual } from 'node:crypto';
import { badOption, NotAuthenticated, withoutStack } from '../errors';
import type { Context } from '../http/context';
import { isHeaderName } from '../http/headers';
import type { HttpResponse } from '../http/response';
import type { RouteInfo } from '../http/route-info';
import type { SecurityScheme } from '../http/security-scheme';
import { isHarmlessPreflight } from '../http/preflight';
import { keepsMethods, TRAITS, type Traits } from '../pipeline/traits';
import { type Excluding, Exclusions } from '../pipeline/exclusions';
import type { Middleware } from '../routing/contracts';
import { after, checkOptionNames, type MaybePromise } from '../support';
import { AuthenticationError, challengeWith } from './backend';
import { digestOf } from './credentials';
import { admit, type Verdict } from './verdict';

/** Which keys `ApiKeyAuth` accepts, and where it looks for one. */
export interface ApiKeyAuthOptions extends Excluding {
  /** A collection is read for each request, so removing a key revokes it. For many keys, give a function. */
  keys: readonly string[] | ReadonlySet<string> | ((key: string, ctx: Context) => Verdict);
  /** `x-api-key` by default. */
  header?: string;
}

function isKeyCollection(keys: Iterable<string>): boolean {
  const isIterable = typeof keys === 'object' && typeof keys?.[Symbol.iterator] === 'function';
  return isIterable && [...keys].every((key) => typeof key === 'string' && key !== '');
}

function includes(keys: Iterable<string>, digest: Buffer): boolean {
  // Every key is compared, so that the time does not tell which one matched.
  let found = false;
  for (const key of keys) found = timingSafeEqual(digestOf(key), digest) || found;
  return found;
}

/** Refuses, with 401, a request that lacks a known key in a header. */
export class ApiKeyAuth implements Middleware {
  readonly #scheme: SecurityScheme;
  readonly #keys: ApiKeyAuthOptions['keys'];
  readonly #header: string;
  readonly #exclusions: Exclusions;

  constructor(options: ApiKeyAuthOptions) {
    checkOptionNames('ApiKeyAuth', options, ['keys', 'header', 'excludePaths']);
    const { keys, header = 'x-api-key' } = options;
    if (typeof keys !== 'function' && !isKeyCollection(keys)) {
      throw badOption('ApiKeyAuth: keys must be a function, or a list or set of strings that are not empty.');
    }
    if (!isHeaderName(header)) throw badOption('ApiKeyAuth: header must be the name of a header.');
    this.#keys = keys;
    this.#header = header.toLowerCase();
    this.#exclusions = new Exclusions('ApiKeyAuth', options);
    this.#scheme = { type: 'apiKey', in: 'header', name: header };
  }

  /** @internal */
  get [TRAITS](): Traits {
    const yieldsToPublic = (): boolean => keepsMethods(this, ApiKeyAuth);
    if (!(#keys in this)) return { yieldsToPublic };
    return {
      yieldsToPublic,
      exclusions: this.#exclusions,
      credentials: { scheme: () => this.#scheme, required: true },
    };
  }

  appliesTo(route: RouteInfo): boolean {
    return !this.#exclusions.exemptsRoute(route);
  }

  before(ctx: Context): MaybePromise<void> {
    if (isHarmlessPreflight(ctx) || this.#exclusions.exemptsRequest(ctx)) return;
    const key = ctx.request.headers[this.#header];
    if (typeof key !== 'string' || key === '')
      throw withoutStack(() => new NotAuthenticated(`The ${this.#header} header is required.`));
    const keys = this.#keys;
    const digest = digestOf(key);
    return after(typeof keys === 'function' ? keys(key, ctx) : includes(keys, digest), (verdict) => {
      // The digest tells callers apart, in caches too, and is safe to log.
      const keyId = digest.toString('base64url', 0, 15);
      if (!admit(ctx, verdict, key, keyId, { keyId })) throw withoutStack(() => new AuthenticationError());
    });
  }

  after(_ctx: Context, response: HttpResponse): void {
    challengeWith(response, `ApiKey header="${this.#header}"`);
  }
}
