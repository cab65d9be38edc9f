import { misconfigured } from '../errors';
import { type AbstractClass, lineage } from '../support';
import { controllers, routes } from './decorators';
import { Records } from './metadata';

const marks = new Records<true>();

function misplaced(place: string, reason: string): Error {
  const cure = 'Put it on each method of a controller that anyone may call.';
  return misconfigured('FW_BAD_DECORATOR', `@Public is on ${place}, which is ${reason}.\n${cure}`);
}

/**
 * Opens one route that `BearerAuth`, `ApiKeyAuth` or `Requires` would guard from an outer level. Other middleware and
 * permissions still run, and can read `ctx.handler.isPublic`.
 *
 * @example
 * `@Post('/sign-up') @Public() signUp(@Body() account: NewAccount) {}`
 */
export function Public(): MethodDecorator {
  const mark = marks.decorator('Public', true);
  return (target, member, descriptor) => {
    if (member === undefined) throw misplaced((target as AbstractClass).name, 'a class');
    mark(target, member, descriptor);
  };
}

/** Only the method that runs counts, so an override is guarded unless it has the decorator itself. */
export function isPublic(controller: AbstractClass, member: string): boolean {
  const definer = lineage(controller).find(({ prototype }) => Object.hasOwn(prototype, member));
  return definer !== undefined && marks.own(definer, member).length > 0;
}

export function refuseStrayPublic(type: AbstractClass): void {
  for (const member of marks.members(type)) {
    const isRoute = controllers.owner(type) && routes.owner(type, member);
    if (!isRoute) throw misplaced(`${type.name}.${member}`, 'no route');
  }
}

/** A subclass can also override a method with a field, which only an instance shows. */
export function refusePublicField(instance: object, member: string): void {
  if (!Object.hasOwn(instance, member) || Object.hasOwn(Object.getPrototypeOf(instance), member)) return;
  throw misconfigured(
    'FW_BAD_DECORATOR',
    `${instance.constructor.name}.${member} is a field that replaces an inherited @Public method.\n` +
      'Make it a method, with @Public() if it is to stay open.',
  );
}
