import { currentLine, misconfigured, noteDeclaration } from '../errors';
import { refuseStandardDecorator } from '../injection/reflection';
import { type AbstractClass, lineage } from '../support';

/** A decorator for a controller or one of its methods. */
export type LevelDecorator = (target: object, member?: string | symbol, descriptor?: PropertyDescriptor) => void;

/** What one kind of decorator recorded on classes and their methods. */
export class Records<T> {
  readonly #byClass = new WeakMap<object, Map<string | undefined, T[]>>();

  /** The decorator that records `value`. `name` is for errors. */
  decorator(name: string, value: T): LevelDecorator {
    const line = currentLine();
    return (target, member, descriptor) => {
      refuseStandardDecorator(name, member);
      const onMethod =
        typeof member === 'string' && typeof target !== 'function' && typeof descriptor?.value === 'function';
      if (member !== undefined && !onMethod) {
        const cure = 'Put it on a method that is not static.';
        throw misconfigured('FW_BAD_DECORATOR', `@${name} is on ${String(member)}. ${cure}`);
      }
      if (!onMethod) noteDeclaration(target, line);
      else if (typeof value === 'object' && value !== null) noteDeclaration(value, line);
      this.add((onMethod ? target.constructor : target) as AbstractClass, member as string | undefined, value);
    };
  }

  add(type: AbstractClass, member: string | undefined, value: T): void {
    const members = this.#byClass.get(type) ?? new Map<string | undefined, T[]>();
    // Decorators run from the bottom up, and are meant from the top down.
    members.set(member, [value, ...(members.get(member) ?? [])]);
    this.#byClass.set(type, members);
  }

  own(type: AbstractClass, member?: string): readonly T[] {
    return this.#byClass.get(type)?.get(member) ?? [];
  }

  /** Those of base classes first. */
  inherited(type: AbstractClass, member?: string): T[] {
    return lineage(type)
      .reverse()
      .flatMap((owner) => this.own(owner, member));
  }

  /** The nearest class that has records for this member. */
  owner(type: AbstractClass, member?: string): AbstractClass | undefined {
    return lineage(type).find((owner) => this.own(owner, member).length > 0);
  }

  members(type: AbstractClass): string[] {
    const all = lineage(type).flatMap((owner) => [...(this.#byClass.get(owner)?.keys() ?? [])]);
    return [...new Set(all)].filter((member) => member !== undefined);
  }
}
