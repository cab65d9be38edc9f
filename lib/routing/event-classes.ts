import { type AbstractClass, type Class, lineage } from '../support';
import { controllers, routes } from './decorators';

/** The classes that declare webhooks. They are listed and scanned as controllers are. */
export const eventClasses = new WeakSet<AbstractClass>();

/** Whether it declares webhooks and is no controller, so that it has no routes to mount. */
export function isEventClass(type: Class): boolean {
  if (controllers.owner(type) || routes.members(type).length > 0) return false;
  return lineage(type).some((owner) => eventClasses.has(owner));
}
