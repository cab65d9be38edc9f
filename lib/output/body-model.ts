import { type AbstractClass, isRecord } from '../support';
import { ClassRules } from './class-rules';
import { ANYTHING, prune, type FieldTree } from './field-tree';
import type { HandlerResult } from './handler-result';
import type { Keep, Serializer } from './serializer';

export interface BodyModelOptions {
  /** The class of the body, or of its items, if it or a class inside it has class-transformer's decorators. */
  readonly type: AbstractClass | undefined;
  readonly tree: FieldTree;
  /** Whether undeclared fields are removed. */
  readonly filter: boolean;
  /** Whether the model is the handler's own return type, and so never that of an envelope around it. */
  readonly isReflected?: boolean;
}

/** What is needed to turn one body into plain data. */
export interface WriteOptions {
  readonly serializer: Serializer;
  readonly keep: Keep | undefined;
  readonly returned: HandlerResult;
  /** Hears of the first body that has undeclared fields and is not filtered. */
  readonly onUndeclared: (paths: string[]) => void;
}

/** What a route declares of its body, applied to the values that it sends. */
export class BodyModel {
  readonly #options: BodyModelOptions;
  #hasWarned = false;

  constructor(options: BodyModelOptions) {
    this.#options = options;
  }

  toPlain(value: unknown, options: WriteOptions): unknown {
    const { returned, serializer, keep } = options;
    if (!isRecord(value) || returned.has(value)) return this.#apply(value, options);
    if (!this.#isEnvelope(value, returned)) return this.#withoutExcluded(this.#apply(value, options), value);
    const show = (part: object): unknown => this.#apply(part, options);
    return serializer.toPlainAround(value, { has: (part) => returned.has(part), show }, keep);
  }

  /** Whether an interceptor or a response class has put the returned value where the model does not describe it. */
  #isEnvelope(value: Record<string, unknown>, returned: HandlerResult): boolean {
    const keys = Object.keys(value);
    const holders = returned.isSpreadInto(value) ? [] : keys.filter((key) => returned.isInside(value[key]));
    const holdsPrimitive = returned.isPrimitiveIn(value);
    if (holders.length === 0 && !holdsPrimitive) return false;
    if (holders.length > 0 && this.#options.isReflected) return true;
    try {
      const children = this.#options.tree(value);
      // A row may have a null of its own, so a primitive makes an envelope only if the model knows none of the keys.
      return holdsPrimitive ? !keys.some((key) => children(key)) : holders.some((key) => !children(key));
    } catch {
      // A schema that refuses the whole does not describe it.
      return true;
    }
  }

  /** An envelope may hold a copy, which cannot be told from the rest, so the excluded names go at every depth. */
  #withoutExcluded(plain: unknown, value: Record<string, unknown>): unknown {
    const { type, tree, filter } = this.#options;
    if (!type || filter) return plain;
    const { members } = ClassRules.NONE.with(type);
    const unlessExcluded: FieldTree = () => (key) => (members.get(String(key))?.hidden ? undefined : unlessExcluded);
    const declared = tree(value);
    return prune(plain, () => (key) => (declared(key) ? ANYTHING : unlessExcluded));
  }

  #apply(value: unknown, { serializer, keep, onUndeclared }: WriteOptions): unknown {
    const { type, tree, filter } = this.#options;
    const plain = serializer.toPlain(value, keep, type && { documented: type });
    if (filter) return prune(plain, tree);
    if (this.#hasWarned) return plain;
    const undeclared = new Set<string>();
    prune(plain, tree, undeclared);
    this.#hasWarned = undeclared.size > 0;
    if (this.#hasWarned) onUndeclared([...undeclared]);
    return plain;
  }
}
