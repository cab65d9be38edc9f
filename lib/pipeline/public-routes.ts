import { misconfigured } from '../errors';
import type { RouteInfo } from '../http/route-info';
import { Mount } from '../routing/include';
import type { Level } from '../routing/level';
import { refusePublicField } from '../routing/public';
import type { HandlerRoute } from '../routing/route-table';
import { traitsOf } from './traits';
import type { Component } from './components';
import type { Wiring } from './wiring';

/**
 * The app did not write these routes' `@Public` itself, so they open only the `Requires` that no caller could meet before
 * signing in. A client's key or token is still asked for, and so is whatever their own Include lists.
 */
function guardsSigningIn({ level, yieldsToPublic, traits }: Component<object>, chain: readonly Level[]): boolean {
  const ownLevels = chain.slice(chain.findLastIndex(({ owner }) => owner instanceof Mount));
  return ownLevels.includes(level) || !(yieldsToPublic && traits.demands);
}

/** The middleware or permissions around a route, less those that its `@Public` opens. */
export function guardsAround<T extends object>(
  kind: 'middleware' | 'permissions',
  route: RouteInfo,
  { chain }: Level,
  wiring: Wiring,
): Component<T>[] {
  const listed = wiring.components<T>(kind, chain);
  if (!route.isPublic) return listed;
  if (traitsOf(route.controller).signsIn) return listed.filter((each) => guardsSigningIn(each, chain));
  return listed.filter((each) => each.level === chain.at(-1) || !each.yieldsToPublic);
}

/** Stops the start if a `@Public` route also says that it is guarded. */
export function checkPublicRoute({ info, level }: HandlerRoute, wiring: Wiring): void {
  const own = [...wiring.components('middleware', [level]), ...wiring.components('permissions', [level])];
  const guard = own.find(({ yieldsToPublic }) => yieldsToPublic);
  const contradiction = level.options.security?.length ? 'the security option' : guard?.name;
  if (contradiction) {
    throw misconfigured(
      'FW_BAD_DECORATOR',
      `${level.label} has both @Public and ${contradiction}, on itself or on a method that it overrides.\n` +
        'Remove one of them. @Public opens only the guards of outer levels.',
    );
  }
  const controller = wiring.component(info.controller, level, 'auto');
  controller.onBuilt.push((instance) => refusePublicField(instance!, info.member));
}
