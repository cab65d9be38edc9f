import { badOption, HttpException, NotAuthenticated, NotFound, PermissionDenied, withoutStack } from '../errors';
import type { Context } from '../http/context';
import { TRAITS, type Traits } from '../pipeline/traits';
import { RedirectResponse } from '../responses/redirect';
import type { Permission } from '../routing/contracts';
import { UsePermissions } from '../routing/decorators';
import type { LevelDecorator } from '../routing/metadata';
import { checkOptionNames, checkWhole } from '../support';

/** How `@Requires` answers a caller whom it refuses. */
export interface RequiresOptions {
  /** 403 by default. */
  status?: number;
  /** The name of a route to send the caller to instead, with `?next=` and this URL. */
  redirect?: string;
}

const REFUSALS: Record<number, typeof HttpException> = { 401: NotAuthenticated, 403: PermissionDenied, 404: NotFound };

/** Where `Authentication` looks for a user, a key or token that another guard accepted names only the client. */
function isKnown({ user, exchange, setup }: Context): boolean {
  return user.isAuthenticated === true || (!setup.hasAuthentication && exchange.credentials !== undefined);
}

function hasScope(ctx: Context, scope: string): boolean {
  if (scope === 'authenticated' && isKnown(ctx)) return true;
  const { auth } = ctx;
  // A string's `includes` would find 'admin' in 'not-admin'.
  return Array.isArray(auth?.scopes) && auth.scopes.includes(scope);
}

/**
 * Refuses a caller who lacks any of these scopes; `authenticated` is one that every known caller has.
 * It is a decorator, and also a permission for any level's `permissions`.
 *
 * @example
 * `@Requires('authenticated', { redirect: 'signIn' })`
 */
export function Requires(
  scopeOrScopes: string | readonly string[],
  options: RequiresOptions = {},
): LevelDecorator & Permission {
  checkOptionNames('@Requires', options, ['status', 'redirect']);
  const scopes = [scopeOrScopes].flat();
  const { status = 403, redirect } = options;
  if (scopes.length === 0 || !scopes.every((scope) => typeof scope === 'string' && scope !== '')) {
    throw badOption("@Requires needs a scope, or a list of them, such as 'authenticated'.");
  }
  checkWhole('@Requires', 'status', status, { min: 400, max: 599 });

  const permission: Permission & { [TRAITS]: Traits } = {
    hasPermission(ctx) {
      if (scopes.every((scope) => hasScope(ctx, scope))) return true;
      // A WebSocket client can neither follow a redirect nor answer a challenge.
      if (ctx.handler.kind === 'websocket') return false;
      if (redirect === undefined)
        throw withoutStack(() => new (REFUSALS[status] ?? HttpException)(undefined, { status }));
      const response = new RedirectResponse(ctx.pathFor(redirect, { next: ctx.request.url }), { status: 303 });
      throw withoutStack(() => new HttpException(undefined, { response }));
    },
    [TRAITS]: {
      check(setup) {
        // It throws if no route has that name.
        if (redirect !== undefined) setup.pathFor(redirect);
      },
      demands: { scopes, status: redirect === undefined ? status : 303 },
      // A copy may have a `hasPermission` of its own, and is then the app's guard.
      yieldsToPublic: (guard): boolean => guard === both,
    },
  };
  const decorator: LevelDecorator = (...target) => UsePermissions(both)(...target);
  Object.defineProperty(decorator, 'name', { value: `Requires(${scopes.join(', ')})` });
  const both = Object.assign(decorator, permission);
  return both;
}
