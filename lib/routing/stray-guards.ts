import { misconfigured } from '../errors';
import { type AbstractClass, isClass, lineage } from '../support';
import { controllers, levelParts, routes } from './decorators';
import type { Level, LevelOptions } from './level';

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

/** Each list of guards, with the method that it calls. */
const GUARD_LISTS = [
  ['middleware', 'before'],
  ['permissions', 'hasPermission'],
] as const;

/** Whether an entry has this method, and none of its own code calls it. */
function hasUncalled(entry: unknown, method: string): boolean {
  const object = Object(isClass(entry) ? entry.prototype : entry);
  if (typeof object[method] !== 'function') return false;
  const code = [...lineage(object.constructor), ...Object.values(object)].filter((each) => typeof each === 'function');
  return !code.some((each) => String(each).includes(`.${method}`));
}

/** Stops the start for an object that is a guard in two ways, if the app lists it for only one of them. */
export function refuseHalfListedGuards(levels: readonly Level[]): void {
  for (const [ownList, method] of GUARD_LISTS) {
    const listed = new Set<unknown>(levels.flatMap(({ options }): readonly unknown[] => options[ownList] ?? []));
    for (const { options, label } of levels) {
      // Among the middleware, what is only a permission is enforced as one.
      const middleware = (options.middleware ?? []).filter((entry) => {
        const object = Object(isClass(entry) ? entry.prototype : entry);
        return 'before' in object || 'after' in object;
      });
      const entries = [...middleware, ...(options.permissions ?? []), ...(options.interceptors ?? [])];
      const stray = entries.find((entry) => !listed.has(entry) && hasUncalled(entry, method));
      if (!stray) continue;
      const { name } = typeof stray === 'function' ? stray : stray.constructor;
      const problem = `${label} lists ${name} where nothing calls its ${method}().`;
      throw misconfigured('FW_BAD_MIDDLEWARE', `${problem}\nList it in ${ownList}.`);
    }
  }
}
