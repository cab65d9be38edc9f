import { isPlain } from '../support';
import { type ClassRules, isObject } from './class-rules';
import type { FieldTree } from './field-tree';

type Members = Record<string, unknown>;

export interface StrayRowOptions {
  readonly classRules: ClassRules;
  readonly tree: FieldTree;
  /** Applies the class's decorators to a record. */
  readonly show: (record: Members) => Members;
  /** The parts that the model has been applied to. */
  readonly finished: ReadonlySet<unknown>;
}

/**
 * Hides and masks by name in plain data that the model does not describe. An envelope or a page may hold rows anywhere,
 * and a row that has no class cannot be told from the rest.
 */
export function guardStrayRows(value: unknown, options: StrayRowOptions): unknown {
  const { classRules, tree, show, finished } = options;
  if (!isObject(value) || finished.has(value)) return value;
  if (Array.isArray(value)) return value.map((item) => guardStrayRows(item, options));
  if (!isPlain(value)) return value;

  const { members, renamed } = classRules;
  const declared = tree(value);
  const entries: [string, unknown][] = [];
  let shown: Members | undefined;
  for (const [key, member] of Object.entries(value)) {
    const rules = members.get(renamed.get(key) ?? key);
    if (rules?.hidden) continue;
    const name = rules?.name ?? key;
    const mayHaveRules = rules?.transforms.length || (isObject(member) && declared(name));
    if (mayHaveRules && !finished.has(member)) {
      shown ??= show(value as Members);
      entries.push([key, shown[name]]);
    } else {
      entries.push([key, guardStrayRows(member, options)]);
    }
  }
  return Object.fromEntries(entries);
}
