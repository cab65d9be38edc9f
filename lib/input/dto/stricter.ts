import type { ValidatorConstraintInterface } from 'class-validator';

type Validate = ValidatorConstraintInterface['validate'];

/** A list that no longer changes, whose `indexOf` takes constant time. Its `map` gives another. */
class IndexedList extends Array<unknown> {
  #places?: Map<unknown, number>;

  override indexOf(item: unknown): number {
    this.#places ??= this.reduceRight<Map<unknown, number>>((places, each, at) => places.set(each, at), new Map());
    return Number.isNaN(item) ? -1 : (this.#places.get(item) ?? -1);
  }
}

/** By the name of a built-in rule. Each gets the library's own check. */
const REPLACEMENTS: Record<string, (own: Validate) => Validate> = {
  // 1e300 would pass, which no database column holds and which is not the integer that was written.
  isInt: (own) => (value, args) =>
    !(typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER) && own(value, args),

  // The library calls `indexOf` for each item, which one large list would stretch to seconds.
  arrayUnique: (own) => (list, args) => own(Array.isArray(list) ? IndexedList.from(list) : list, args),
};

export function withReplacement(name: string, validator: ValidatorConstraintInterface): ValidatorConstraintInterface {
  if (!Object.hasOwn(REPLACEMENTS, name)) return validator;
  return {
    validate: REPLACEMENTS[name]!(validator.validate.bind(validator)),
    defaultMessage: (args) => validator.defaultMessage?.(args) ?? '',
  };
}
