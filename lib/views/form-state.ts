import type { InputFailure } from '../errors';
import type { Fields } from '../http/body/fields';
import type { Context } from '../http/context';

/** The name that a form gives the field, such as `items[0][qty]`; empty for the form as a whole. */
function fieldName({ loc: [source, first = '', ...rest] }: InputFailure): string {
  return source === 'body' ? `${first}${rest.map((step) => `[${step}]`).join('')}` : '';
}

/** A template's `form`: what was typed into a refused form, and why it was refused. */
export class FormState {
  /** Every message. */
  readonly errors: readonly string[];
  readonly #fields: Readonly<Fields> | undefined;
  readonly #failures: readonly InputFailure[];

  constructor(fields?: Readonly<Fields>, failures: readonly InputFailure[] = []) {
    this.errors = Object.freeze(failures.map(({ msg }) => msg));
    this.#fields = fields;
    this.#failures = failures;
  }

  /** `initial` is for a form that has not been sent. In one that has, a missing field is a box that was unticked. */
  value(name: string, initial = ''): string {
    return this.values(name, [initial])[0] ?? '';
  }

  values(name: string, initial: readonly string[] = []): readonly string[] {
    if (!this.#fields) return initial;
    return [this.#fields[name]].flat().filter((value) => typeof value === 'string');
  }

  /** The first message about the field or a part of it. Without a name, the first that is about no field. */
  error(name = ''): string | undefined {
    const wanted = name.replace(/\[\]$/, '');
    return this.#failures.find((failure) => `${fieldName(failure)}[`.startsWith(`${wanted}[`))?.msg;
  }
}

const UNSENT = new FormState();
const refused = new WeakMap<Context, FormState>();

export function formOf(ctx: Context): FormState {
  return refused.get(ctx) ?? UNSENT;
}

export function keepForm(ctx: Context, form: FormState): void {
  refused.set(ctx, form);
}
