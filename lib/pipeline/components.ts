import { type Class, isClass } from '../http/class';
import type { Context } from '../http/context';
import { misconfigured } from '../http/exceptions';
import { after, type MaybePromise } from '../http/maybe-async';
import type { Managed, Service } from '../injection/service';
import type { Level } from '../routing/level';
import { type BuiltIn, WIRE } from './built-in';
import type { Wiring } from './wiring';

const METHODS = {
  middleware: ['before', 'after'],
  interceptors: ['intercept'],
  permissions: ['hasPermission'],
} as const;

export type ComponentKind = keyof typeof METHODS;

type Methods = Record<string, ((...args: unknown[]) => unknown) | undefined>;

/** A middleware, interceptor or permission, whether it was given as a function, an object or a class. */
export class Component<T extends object> {
  readonly name: string;
  readonly level: Level;
  readonly #kind: ComponentKind;
  readonly #given: object;
  readonly #service: Service | undefined;

  constructor(kind: ComponentKind, entry: unknown, level: Level, wiring: Wiring, name?: string) {
    this.#kind = kind;
    this.level = level;
    if (isClass(entry)) {
      this.#service = wiring.component(entry, level);
      this.#given = (this.#service.recipe.type ?? entry).prototype;
      this.name = entry.name;
    } else if (typeof entry === 'function' && !METHODS[kind].some((method) => method in entry)) {
      // Called with a context alone, it would never get its `next`.
      if (kind === 'middleware' && entry.length > 1)
        throw this.#refusal(`the function ${entry.name || '(anonymous)'}, which takes more than (ctx)`);
      this.#given = { ...entry, [METHODS[kind][0]]: entry };
      this.name = entry.name || 'a function';
    } else {
      if (Object(entry) !== entry) throw this.#refusal(`${String(entry)} (which points to a circular import)`);
      const given = entry as BuiltIn & Managed & object;
      this.#given = given[WIRE]?.((type) => wiring.component(type, level)) ?? given;
      const named = typeof given === 'function' ? (given as Class) : given.constructor;
      this.name = name ?? (named?.name.replace(/^Object$/, '') || 'an object');
      if (given.onStart ?? given.onStop) wiring.manage(given);
    }
  }

  get isBuilt(): boolean {
    return !this.#service || this.#service.built !== undefined;
  }

  /** The object itself, or the prototype of a class that has not been built. */
  get sample(): T & BuiltIn {
    return (this.#service?.built?.value ?? this.#given) as T;
  }

  /** Once singletons are built: the method bound to its object, or undefined if the object has none. */
  method<Args extends unknown[], Result>(
    name: keyof T & string,
  ): ((ctx: Context, ...args: Args) => MaybePromise<Result>) | undefined {
    const service = this.#service;
    const sample = this.sample as Methods;
    if (!METHODS[this.#kind].some((each) => typeof sample[each] === 'function'))
      throw this.#refusal(`${this.name}, which has no such method`);
    if (!service || service.built) return sample[name]?.bind(sample) as never;
    // A request's instance may have it as a field, which the prototype does not show.
    return (ctx, ...args) =>
      after(service.resolve(ctx), ({ value }) => (value as Methods)[name]?.(ctx, ...args) as Result);
  }

  #refusal(what: string): Error {
    const methods = METHODS[this.#kind].map((name) => `${name}()`).join(' or ');
    return misconfigured(
      'FW_BAD_MIDDLEWARE',
      `The ${this.#kind} of ${this.level.label} include ${what}.\nGive a function of (ctx), or an object or class with ${methods}.`,
    );
  }
}
