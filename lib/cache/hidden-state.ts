import { codeOf, isPlain } from '../support';

/** Private fields, as written, and as TypeScript, Babel, SWC and esbuild compile them for older targets. */
const PRIVATE_FIELD = /#|class_?private_?field|\b__private(Add|Get|Set)/i;

const known = new WeakMap<object, boolean>();

/** Whether it has fields that `Object.entries` and JSON leave out, although a copy with `...` has them. */
export function hasSymbolKeys(value: object): boolean {
  return Object.getOwnPropertySymbols(value).some((key) => Object.prototype.propertyIsEnumerable.call(value, key));
}

/** Whether two instances of this one's class may differ although their visible fields are equal. */
export function hidesState(value: object): boolean {
  if (isPlain(value)) return false;
  const prototype = Object.getPrototypeOf(value);
  if (!known.has(prototype)) known.set(prototype, PRIVATE_FIELD.test(codeOf(prototype.constructor)));
  return known.get(prototype)! || Object.keys(value).length === 0;
}
