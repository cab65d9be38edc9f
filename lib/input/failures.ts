import { type InputFailure, RequestValidationError, withoutStack } from '../errors';
import { ignore } from '../support';

export type Loc = readonly (string | number)[];

/** What an exception handler may want to know of the rule that failed. */
export type RuleDetails = Pick<InputFailure, 'args' | 'context'>;

const NONE: readonly InputFailure[] = [];

/** Gathers what is wrong with one request's input. */
export class Failures {
  readonly #limit: number;
  #list: InputFailure[] | undefined;
  #pending: PromiseLike<unknown>[] | undefined;
  #truncated = false;

  constructor(limit: number) {
    this.#limit = limit;
  }

  /** Past the limit, there is no use in checking further. */
  get full(): boolean {
    return this.#truncated;
  }

  get list(): readonly InputFailure[] {
    return this.#list ?? NONE;
  }

  add(loc: Loc, type: string, msg: string, details?: RuleDetails): void {
    this.#list ??= [];
    if (this.#list.length >= this.#limit) {
      this.#truncated = true;
      return;
    }
    const failure = { loc: [...loc], type, msg };
    // These are the app's own, and must stay out of the answer even if a handler sends the failures as they are.
    if (details)
      Object.defineProperties(failure, { args: { value: details.args }, context: { value: details.context } });
    this.#list.push(failure);
  }

  /** For an asynchronous check, which may add failures, or more checks, when it ends. */
  wait(check: PromiseLike<unknown>): void {
    // If another check throws first, nobody awaits this one.
    check.then(undefined, ignore);
    this.#pending ??= [];
    this.#pending.push(check);
  }

  /** A promise only if some check is still running. */
  settled(): PromiseLike<void> | undefined {
    const pending = this.#pending;
    this.#pending = undefined;
    return pending && (pending.length === 1 ? pending[0]! : Promise.all(pending)).then(() => this.settled());
  }

  throwIfAny(): void {
    const list = this.#list;
    if (!list) return;
    if (!this.#truncated) throw withoutStack(() => new RequestValidationError(list));
    const detail = `The request is not valid. Only the first ${this.#limit} failures are listed.`;
    throw withoutStack(() => new RequestValidationError(list, detail));
  }
}
