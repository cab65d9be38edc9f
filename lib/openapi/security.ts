import { isDeepStrictEqual } from 'node:util';
import { badOption } from '../errors';
import type { RouteInfo } from '../http/route-info';
import { type SecurityRequirement, type SecurityScheme, SESSION_SCHEME } from '../http/security-scheme';
import type { Traits } from '../pipeline/traits';

export interface RouteSecurity {
  requirements: readonly SecurityRequirement[] | undefined;
  /** The statuses with which its guards refuse. */
  refusals: number[];
}

/** An operation's `security`. A `@Public` route has none, unless a guard that it does not open still refuses callers. */
export function requirementsOf(route: RouteInfo, found: RouteSecurity): RouteSecurity['requirements'] {
  if (!route.isPublic) return route.security ?? found.requirements;
  return found.refusals.length > 0 ? found.requirements : [];
}

function usualName(scheme: SecurityScheme): string {
  if (scheme.type === 'http') return `${scheme.scheme.toLowerCase().replace(/\W/g, '')}Auth`;
  return scheme.type === 'apiKey' && scheme.in === 'cookie' ? 'cookieAuth' : `${scheme.type}Auth`;
}

/** A document's `components.securitySchemes`: the user's, and those of the guards in use. */
export class SecuritySchemes {
  readonly all: Record<string, SecurityScheme>;

  constructor(own: Readonly<Record<string, SecurityScheme>> = {}) {
    this.all = { ...own };
  }

  /** What a route's middleware and permissions demand. */
  ofGuards(guards: readonly Traits[]): RouteSecurity {
    const credentials = guards.flatMap((guard) => guard.credentials ?? []);
    const demands = guards.flatMap((guard) => guard.demands ?? []);
    const demanded = new Set(demands.flatMap((demand) => demand.scopes));
    const scopes = [...demanded].filter((scope) => scope !== 'authenticated');
    const cookie = guards.flatMap((guard) => guard.sessionCookie ?? []).at(-1) ?? SESSION_SCHEME.name;
    const nameOf = (scheme: SecurityScheme): string =>
      this.#nameOf(scheme === SESSION_SCHEME ? { ...SESSION_SCHEME, name: cookie } : scheme);
    const named = (required: boolean): [string, string[]][] =>
      credentials.flatMap((each) => {
        const scheme = each.required === required && each.scheme();
        return scheme ? [[nameOf(scheme), scopes]] : [];
      });
    const always = Object.fromEntries(named(true));
    const ways = named(false);

    // Any one `Authentication` will do, and without `@Requires` none is needed.
    const choices = ways.map(([name]) => ({ ...always, [name]: scopes }));
    const isKeyEnough = Object.keys(always).length > 0 && !demanded.has('authenticated');
    const isEnoughAlone = demands.length === 0 || ways.length === 0 || isKeyEnough;
    const requirements = isEnoughAlone ? [...choices, always] : choices;
    const isGuarded = credentials.some(({ required }) => required) || (demands.length > 0 && credentials.length > 0);
    const refusals = [...(isGuarded ? [401] : []), ...demands.map(({ status }) => status)];
    return {
      requirements: requirements.some((each) => Object.keys(each).length > 0) ? requirements : undefined,
      refusals,
    };
  }

  /** Throws if a requirement names an unknown scheme. Call it once `ofGuards` has seen every guard. */
  check(requirements: readonly SecurityRequirement[], owner: string): void {
    const unknown = requirements.flatMap(Object.keys).find((name) => !Object.hasOwn(this.all, name));
    if (unknown === undefined) return;
    const known = Object.keys(this.all).map((name) => `, or use '${name}'`);
    const cure = `Add it to openapi.securitySchemes${known.join('')}.`;
    throw badOption(`The security of ${owner} names the unknown scheme '${unknown}'.\n${cure}`);
  }

  #nameOf(scheme: SecurityScheme): string {
    const known = Object.keys(this.all).find((name) => isDeepStrictEqual({ ...this.all[name] }, { ...scheme }));
    if (known) return known;
    let name = usualName(scheme);
    for (let count = 2; Object.hasOwn(this.all, name); count++) name = `${usualName(scheme)}${count}`;
    this.all[name] = scheme;
    return name;
  }
}
