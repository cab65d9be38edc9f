import { misconfigured } from '../errors';
import { type AbstractClass, lineage } from '../support';
import { controllers, levelParts, routes } from './decorators';
import type { LevelOptions } from './level';

function refuseGuards(parts: readonly LevelOptions[], place: string, reason: string): void {
  const guard = parts.find(({ middleware, permissions }) => middleware ?? permissions);
  if (!guard) return;
  const decorator = guard.permissions ? '@Requires or @UsePermissions' : '@UseMiddleware';
  throw misconfigured(
    'FW_BAD_DECORATOR',
    `${place} has ${decorator}, which would never run, since it is ${reason}.\n` +
      'Move it to the routes that call it, or to their controller.',
  );
}

/**
 * Stops the start for a guard on a class or method that no request passes through, such as a service's.
 * A base class may guard a method that only some of the `mounted` controllers make a route.
 */
export function refuseStrayGuards(type: AbstractClass, mounted: ReadonlySet<AbstractClass>): void {
  if (!controllers.owner(type)) refuseGuards(levelParts.inherited(type), type.name, 'no controller');
  for (const member of levelParts.members(type)) {
    for (const owner of lineage(type)) {
      const heirs = [type, ...mounted].filter((each) => lineage(each).includes(owner));
      const isRoute = heirs.some((heir) => controllers.owner(heir) && routes.owner(heir, member));
      if (!isRoute) refuseGuards(levelParts.own(owner, member), `${type.name}.${member}`, 'no route');
    }
  }
}
