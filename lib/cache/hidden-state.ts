import { isPlain, lineage } from '../http/class';

/** Private fields, as written, and as TypeScript and SWC compile them for older targets. */
const PRIVATE_FIELD = /#\w+|class_?private_?field/i;

const known = new WeakMap<object, boolean>();

/** Whether two instances of this one's class may differ although their visible fields are equal. */
export function hidesState(value: object): boolean {
  if (isPlain(value)) return false;
  const prototype = Object.getPrototypeOf(value);
  if (!known.has(prototype)) {
    known.set(
      prototype,
      lineage(prototype.constructor).some((type) => PRIVATE_FIELD.test(String(type))),
    );
  }
  return known.get(prototype)! || Object.keys(value).length === 0;
}
