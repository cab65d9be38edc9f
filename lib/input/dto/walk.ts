import type { Failures, Loc } from '../failures';
import type { Field } from './shape';

/** `text` is for queries, forms and the environment, where every value arrives as a string. */
export type Mode = 'json' | 'text';

/** The state of one pass over one input. */
export class Walk {
  readonly failures: Failures;
  readonly mode: Mode;
  /** Where the pass is now. It changes, so an asynchronous check keeps a copy. */
  readonly path: (string | number)[];
  #refused: Map<object, Set<Field>> | undefined;

  constructor(failures: Failures, mode: Mode, loc: Loc) {
    this.failures = failures;
    this.mode = mode;
    this.path = [...loc];
  }

  fail(type: string, msg: string): void {
    this.failures.add(this.path, type, msg);
  }

  /** Reports a value that could not be built. Its field's rules would only repeat that in other words. */
  refuse(instance: object, field: Field, type: string, problem: string): undefined {
    this.fail(type, `${field.name} ${problem}`);
    const refused = (this.#refused ??= new Map<object, Set<Field>>());
    refused.set(instance, (refused.get(instance) ?? new Set<Field>()).add(field));
    return undefined;
  }

  get hasRefusals(): boolean {
    return this.#refused !== undefined;
  }

  isRefused(instance: object, field: Field): boolean {
    return this.#refused?.get(instance)?.has(field) === true;
  }
}
