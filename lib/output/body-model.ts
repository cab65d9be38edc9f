import { type AbstractClass, isPlain, isRecord } from '../support';
import type { Slot } from './compiled-output';
import { prune, type FieldTree } from './field-tree';
import type { HandlerResult } from './handler-result';
import type { Keep, Serializer } from './serializer';
import { guardStrayRows } from './stray-rows';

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
  /** Hears of each field, as `Class.property`, whose transform was not applied to a row. */
  readonly onSkip?: (field: string) => void;
}

/** What a route declares of its body, applied to the values that it sends. */
export class BodyModel {
  readonly #options: BodyModelOptions;
  #hasWarned = false;
  /** That of the body being written. Compiled code outlives a request, so it cannot hold the listener itself. */
  #listener: WriteOptions['onSkip'];
  readonly #onSkip = (field: string): void => this.#listener?.(field);
  #compiled: { serializer: Serializer; slot: Slot | undefined } | undefined;

  constructor(options: BodyModelOptions) {
    this.#options = options;
  }

  toPlain(value: unknown, options: WriteOptions): unknown {
    this.#listener = options.onSkip;
    try {
      return this.#write(value, options);
    } finally {
      this.#listener = undefined;
    }
  }

  #write(value: unknown, options: WriteOptions): unknown {
    const { returned, serializer, keep } = options;
    if (!isRecord(value) || returned.has(value)) return this.#apply(value, options);
    if (returned.isCopy(value) || !this.#isEnvelope(value, returned)) return this.#apply(value, options);

    const finished = new Set<unknown>();
    const has = (part: object): boolean => returned.has(part) || returned.isCopy(part);
    const show = (part: object): unknown => {
      const plain = this.#apply(part, options);
      finished.add(plain);
      return plain;
    };
    const envelope = serializer.toPlainAround(value, { has, show }, keep);
    return this.#guardMembers(envelope, () => true, options, finished);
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

  /** Guards the rows that may be inside the chosen members of a plain record. */
  #guardMembers(
    plain: unknown,
    isChosen: (key: string) => boolean,
    { serializer, keep }: WriteOptions,
    finished: ReadonlySet<unknown> = new Set(),
  ): unknown {
    const { type, tree } = this.#options;
    if (!type || !isRecord(plain) || !isPlain(plain)) return plain;
    const hints = { documented: type, onSkip: this.#onSkip };
    const show = (record: object) => serializer.toPlain(record, keep, hints) as Record<string, unknown>;
    const classRules = serializer.base.with(type);
    const entries = Object.entries(plain).map(([key, member]) => [
      key,
      isChosen(key) ? guardStrayRows(member, { classRules, tree, show, finished }) : member,
    ]);
    return Object.fromEntries(entries);
  }

  #apply(value: unknown, options: WriteOptions): unknown {
    const { type, tree, filter } = this.#options;
    const plain = this.#show(value, options);
    if (filter) return plain;
    this.#warnOfUndeclared(plain, options);
    if (!type || value instanceof type || !isRecord(plain)) return plain;
    // The value may be an envelope of the handler's own, such as `{ rows, count }`.
    const declared = tree(plain);
    return this.#guardMembers(plain, (key) => !declared(key), options);
  }

  /** The value as plain data, pruned if the model filters. */
  #show(value: unknown, { serializer, keep }: WriteOptions): unknown {
    const { type, tree, filter } = this.#options;
    const hints = type && { documented: type, filtered: filter, onSkip: this.#onSkip };
    if (this.#compiled?.serializer !== serializer)
      this.#compiled = { serializer, slot: serializer.compile(hints, tree, filter) };
    const { slot } = this.#compiled;
    if (slot && !keep) return slot.show(value, 0);
    const plain = serializer.toPlain(value, keep, hints);
    return filter ? prune(plain, tree) : plain;
  }

  #warnOfUndeclared(plain: unknown, { onUndeclared }: WriteOptions): void {
    const { tree } = this.#options;
    // Most bodies have none, and need no paths to be built.
    if (this.#hasWarned || Object.is(prune(plain, tree), plain)) return;
    const undeclared = new Set<string>();
    prune(plain, tree, undeclared);
    this.#hasWarned = true;
    onUndeclared([...undeclared]);
  }
}
