import { type InputFailure, RequestValidationError } from '../errors';
import { ignore } from '../support';

export type Loc = readonly (string | number)[];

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

  add(loc: Loc, type: string, msg: string): void {
    this.#list ??= [];
    if (this.#list.length < this.#limit) this.#list.push({ loc: [...loc], type, msg });
    else this.#truncated = true;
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
    if (!this.#list) return;
    if (!this.#truncated) throw new RequestValidationError(this.#list);
    const detail = `The request is not valid. Only the first ${this.#limit} failures are listed.`;
    throw new RequestValidationError(this.#list, detail);
  }
}
