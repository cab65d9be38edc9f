import type { Failures, Loc, RuleDetails } from '../failures';
import { HeapBudget } from './heap-budget';
import type { Profile } from './profile';
import type { Field } from './shape';

/** `text` is for queries, forms and the environment, where every value arrives as a string. */
export type Mode = 'json' | 'text';

/** The state of one pass over one input. */
export class Walk {
  /** Where the pass is now. It changes, so an asynchronous check keeps a copy. */
  readonly path: (string | number)[];
  #refused: Map<object, Set<Field>> | undefined;
  #budget: HeapBudget | undefined;

  constructor(
    readonly failures: Failures,
    readonly mode: Mode,
    loc: Loc,
    readonly profile: Profile,
  ) {
    this.path = [...loc];
  }

  fail(type: string, msg: string, details?: RuleDetails): void {
    this.failures.add(this.path, type, msg, details);
  }

  /** Reports a value that could not be built. Its field's rules would only repeat that in other words. */
  refuse(instance: object, field: Field, type: string, problem: string): undefined {
    return this.refuseWith(instance, field, type, `${field.name} ${problem}`);
  }

  refuseWith(instance: object, field: Field, type: string, msg: string, details?: RuleDetails): undefined {
    this.fail(type, msg, details);
    this.#refused ??= new Map();
    const fields = this.#refused.get(instance) ?? new Set();
    this.#refused.set(instance, fields.add(field));
    return undefined;
  }

  /** For an instance whose absent fields are deleted. Throws a 413 if the input has too many for the heap. */
  countCostlyInstance(): void {
    this.#budget ??= new HeapBudget();
    this.#budget.countInstance();
  }

  get hasRefusals(): boolean {
    return this.#refused !== undefined;
  }

  hasRefused(instance: object): boolean {
    return this.#refused?.has(instance) === true;
  }

  isRefused(instance: object, field: Field): boolean {
    return this.#refused?.get(instance)?.has(field) === true;
  }
}
