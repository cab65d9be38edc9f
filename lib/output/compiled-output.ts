import { type ClassRules, isObject } from './class-rules';
import { ClassView } from './class-view';
import { type CompiledView, generateView, type MemberPlan } from './compiled-view';
import { ANYTHING, type FieldTree, NO_FIELDS, prune } from './field-tree';
import { isoDate } from './iso-date';
import type { TypeHints } from './type-hints';

export const MAX_DEPTH = 500;
/** A program may make prototypes without end, and each would cost a compilation. */
const MAX_VIEWS = 16;

/** The way that is right for any value, which takes whatever compiled code does not. */
export interface GeneralOutput {
  readonly base: ClassRules;
  show(value: unknown, depth: number, hints: TypeHints | undefined): unknown;
  /** Whether the objects with this one's prototype are shown by their members, unlike a Map or a stream. */
  hasMembers(value: object): boolean;
}

function areSameHints(first: TypeHints = {}, second: TypeHints = {}): boolean {
  const { named = [] } = first;
  if (first.documented !== second.documented || first.filtered !== second.filtered) return false;
  return (
    named.length === (second.named?.length ?? 0) &&
    named.every(({ type, isDeclaredOnly }, index) => {
      const other = second.named![index]!;
      return type === other.type && isDeclaredOnly === other.isDeclaredOnly;
    })
  );
}

/** The compiled output of one model. Each class is compiled when its first object is sent. */
export class CompiledOutput {
  readonly #slots: Slot[] = [];

  /** Without `filters`, a field tree only names the members that are worth compiling. */
  constructor(
    readonly general: GeneralOutput,
    readonly filters: boolean,
  ) {}

  /** Equal slots are shared, or a class that contains itself would be compiled once for each path through the data. */
  slotFor(hints: TypeHints | undefined, given: FieldTree): Slot {
    const tree = this.filters || given.names ? given : ANYTHING;
    let slot = this.#slots.find((each) => each.tree === tree && areSameHints(each.hints, hints));
    if (!slot) {
      slot = new Slot(this, hints, tree);
      this.#slots.push(slot);
    }
    return slot;
  }
}

/** A position in a model, such as the body, a field or the items of a list. It turns what stands there into plain data. */
export class Slot {
  readonly #output: CompiledOutput;
  /** By prototype. Undefined for a class that cannot be compiled. */
  readonly #views = new Map<unknown, CompiledView | undefined>();
  /** The rows of a list are mostly of one class, which then needs no look-up. */
  #last: { prototype: unknown; view: CompiledView | undefined } | undefined;
  #items: Slot | undefined;

  constructor(
    output: CompiledOutput,
    readonly hints: TypeHints | undefined,
    readonly tree: FieldTree,
  ) {
    this.#output = output;
  }

  show(value: unknown, depth: number): unknown {
    if (value === null || value === undefined) return value;
    const compiled = typeof value === 'object' && depth <= MAX_DEPTH ? this.#tryObject(value, depth + 1) : undefined;
    return compiled ?? this.#filter(this.#output.general.show(value, depth, this.hints), this.tree);
  }

  /** Undefined for an object that needs the general way. `depth` is that of its members. */
  tryMembers(object: object, prototype: unknown, depth: number): object | undefined {
    if (!this.#last || this.#last.prototype !== prototype)
      this.#last = { prototype, view: this.#viewOf(object, prototype) };
    const { view } = this.#last;
    return view?.(object, depth);
  }

  #viewOf(sample: object, prototype: unknown): CompiledView | undefined {
    if (!this.#views.has(prototype) && this.#views.size < MAX_VIEWS)
      this.#views.set(prototype, this.#output.general.hasMembers(sample) ? this.#compile(sample) : undefined);
    return this.#views.get(prototype);
  }

  #tryObject(value: object, depth: number): unknown {
    const prototype: unknown = Object.getPrototypeOf(value);
    if (prototype === Date.prototype) return isoDate(value);
    if (!this.tree.names) return undefined;
    if (Array.isArray(value)) return prototype === Array.prototype ? this.#tryList(value, depth) : undefined;
    // Nothing is known of such a record, and the general way can often send it without a copy.
    if (prototype === Object.prototype && !this.hints && this.tree === ANYTHING) return undefined;
    return this.tryMembers(value, prototype, depth);
  }

  #tryList(list: unknown[], depth: number): unknown[] | undefined {
    if ((list as { toJSON?: unknown }).toJSON !== undefined) return undefined;
    this.#items ??= this.#output.slotFor(this.hints, this.tree(list)(0) ?? NO_FIELDS);
    const shown: unknown[] = [];
    for (let index = 0; index < list.length; index++) {
      const item = list[index];
      shown.push(typeof item === 'string' || typeof item === 'number' ? item : this.#items.show(item, depth));
    }
    return shown;
  }

  #filter(plain: unknown, tree: FieldTree): unknown {
    return this.#output.filters && isObject(plain) ? prune(plain, tree) : plain;
  }

  #compile(sample: object): CompiledView | undefined {
    const view = new ClassView(this.#output.general.base, sample, this.hints);
    const { rules } = view;
    const children = this.tree({});
    const properties = [...rules.members.keys(), ...this.tree.names!.filter((name) => !rules.renamed.has(name))];
    const members = new Map<string, MemberPlan>();
    for (const property of properties) {
      if (rules.hides(property) || members.has(property)) continue;
      const name = rules.members.get(property)?.name ?? property;
      members.set(property, this.#planMember(view, property, children(name)));
    }
    return generateView({ rules, members, others: this.#planOthers() });
  }

  /** `tree` is undefined for a member that is not declared. */
  #planMember(view: ClassView, property: string, tree: FieldTree | undefined): MemberPlan {
    const isSent = tree !== undefined || !this.#output.filters;
    const fixed = view.fixedMember(property);
    if (!fixed) {
      const show: MemberPlan['show'] = (_, depth, object) =>
        this.#filter(this.#showByView(object, property, depth), tree ?? ANYTHING);
      return { isSent, changesPrimitives: true, readsItself: true, show };
    }
    const { prepare, converts, hints } = fixed;
    const slot = this.#output.slotFor(hints, tree ?? ANYTHING);
    const show: MemberPlan['show'] = (value, depth, object) =>
      slot.show(prepare ? prepare(value, object) : value, depth);
    return { isSent, changesPrimitives: converts, readsItself: false, show };
  }

  /** For the members that neither a decorator nor the field tree names. */
  #planOthers(): MemberPlan {
    const untyped = this.#output.slotFor(undefined, ANYTHING);
    // The declared class may give such a member a type.
    const mayHaveType = this.hints?.documented !== undefined;
    return {
      isSent: this.tree === ANYTHING || !this.#output.filters,
      changesPrimitives: false,
      readsItself: false,
      show: (value, depth, object, key) =>
        mayHaveType && isObject(value) ? this.#showByView(object, key, depth) : untyped.show(value, depth),
    };
  }

  #showByView(object: object, property: string, depth: number): unknown {
    const { general } = this.#output;
    return new ClassView(general.base, object, this.hints).showProperty(property, (value, hints) =>
      general.show(value, depth, hints),
    );
  }
}
