import { PermissionDenied } from '../errors';
import type { Context } from '../http/context';
import type { RouteInfo } from '../http/route-info';
import { TRAITS, type Traits } from '../pipeline/traits';
import { type Excluding, Exclusions } from '../pipeline/exclusions';
import type { Middleware } from '../routing/contracts';
import { checkOptionNames, type MaybePromise } from '../support';
import { CSRF_FIELD } from '../views/csrf-token';
import { isValidToken } from './csrf-tokens';
import { cookieOf } from './sessions';

/** The routes on which `Csrf` asks for no token. */
export type CsrfOptions = Excluding;

/** RFC 9110, 9.2.1. */
const SAFE_METHODS: readonly string[] = ['GET', 'HEAD', 'OPTIONS', 'TRACE'];

/** The requests whose token was accepted, since a second `Csrf` would no longer find the field. */
const accepted = new WeakSet<Context>();

/** The 403 of `Csrf`, which an exception handler can turn into a page. */
export class CsrfError extends PermissionDenied {}

async function readField(ctx: Context): Promise<unknown> {
  const { body } = ctx.request;
  if (body.isAbsent || (body.type.kind !== 'form' && body.type.kind !== 'multipart')) return undefined;
  const { fields } = await body.form();
  const [token] = [fields[CSRF_FIELD]].flat();
  return token;
}

/**
 * Middleware that refuses a POST, PUT, PATCH or DELETE without this session's token. List it after `Sessions`.
 *
 * @example
 * new Csrf({ excludePaths: ['/webhooks/*'] })
 */
export class Csrf implements Middleware {
  /** Only GET and HEAD have stored answers. */
  readonly skipOnStaticHit = true;
  readonly #exclusions: Exclusions;

  constructor(options: CsrfOptions = {}) {
    checkOptionNames('Csrf', options, ['excludePaths']);
    this.#exclusions = new Exclusions('Csrf', options);
  }

  /** @internal */
  get [TRAITS](): Traits {
    return #exclusions in this ? { exclusions: this.#exclusions } : {};
  }

  appliesTo(route: RouteInfo): boolean {
    // A 404 or 405 changes nothing, and says more than a 403 would.
    if (route.kind === 'unmatched' || route.methods.every((method) => SAFE_METHODS.includes(method))) return false;
    return !this.#exclusions.exemptsRoute(route);
  }

  before(ctx: Context): MaybePromise<void> {
    if (SAFE_METHODS.includes(ctx.request.method) || this.#exclusions.exemptsRequest(ctx)) return undefined;
    return accepted.has(ctx) ? undefined : this.#check(ctx);
  }

  async #check(ctx: Context): Promise<void> {
    const secret = cookieOf(ctx, 'Csrf').read().csrf;
    // Before the body is read, so that a caller without a session cannot make us store an upload.
    if (secret === undefined)
      throw new CsrfError('There is no session to check a CSRF token against. Allow cookies, and load the page again.');

    // A mounted app or plugin reads the body itself, and would find it gone.
    const mayReadBody = ctx.handler.kind === 'handler';
    const token = ctx.request.headers['x-csrf-token'] || (mayReadBody ? await readField(ctx) : undefined);
    if (!token) {
      const places = `${mayReadBody ? `the ${CSRF_FIELD} field or ` : ''}the X-CSRF-Token header`;
      throw new CsrfError(`The CSRF token is missing. Send it in ${places}.`);
    }
    if (typeof token !== 'string' || !isValidToken(secret, token))
      throw new CsrfError('The CSRF token is not valid for this session. Load the page again.');
    accepted.add(ctx);
    // A strict schema would refuse the form for it. A form may have it even when the header was used.
    ctx.request.body.hideField(CSRF_FIELD);
  }
}
