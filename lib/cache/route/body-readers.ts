import type { Component } from '../../pipeline/components';
import type { MiddlewareStack } from '../../pipeline/middleware-stack';
import { TRAITS } from '../../pipeline/traits';

const verdicts = new WeakMap<MiddlewareStack, boolean>();

/** Only the framework's own classes declare traits, so an `after` that is declared beside them is ours. */
function mayHaveAppsAfter({ isBuilt, sample }: Component<object>): boolean {
  // A request's instance may have the method as a field.
  if (!isBuilt || Object.hasOwn(sample, 'after')) return true;
  for (let owner = Object.getPrototypeOf(sample); owner; owner = Object.getPrototypeOf(owner)) {
    if (Object.hasOwn(owner, 'after')) return !Object.hasOwn(owner, TRAITS);
  }
  return false;
}

/** Whether code of the app's gets a response on its way out through the middleware. Ours never changes a body in place. */
export function showsBodyToApp(stack: MiddlewareStack): boolean {
  if (!verdicts.has(stack)) verdicts.set(stack, [...stack.components, ...stack.guards].some(mayHaveAppsAfter));
  return verdicts.get(stack)!;
}
