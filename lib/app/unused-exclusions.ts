import type { RouteInfo } from '../http/route-info';
import type { Exclusions } from '../pipeline/exclusions';
import type { Wiring } from '../pipeline/wiring';
import type { Level } from '../routing/level';

/** Gives a warning for each entry of an `excludePaths` that matches no route under its guard. */
export function unusedExclusions(mounted: ReadonlyMap<RouteInfo, Level>, wiring: Wiring): string[] {
  // One guard may be listed at several levels, with entries for each.
  const guards = new Map<Exclusions, { name: string; routes: RouteInfo[] }>();
  for (const [route, { chain }] of mounted) {
    for (const { traits, name } of wiring.components('middleware', chain)) {
      const { exclusions } = traits;
      if (!exclusions) continue;
      const guard = guards.get(exclusions) ?? { name, routes: [] };
      if (route.kind !== 'unmatched') guard.routes.push(route);
      guards.set(exclusions, guard);
    }
  }
  const cure = "Write a route's whole pattern, with the path of each Include around it.";
  return [...guards].flatMap(([exclusions, { name, routes }]) =>
    exclusions.unusedAmong(routes).map((text) => `${name}: '${text}' in excludePaths matches no route. ${cure}`),
  );
}
