import { isPlain } from '../support';
import { isObject } from './class-rules';

/** Gives the field tree of a member or an item, or undefined if it is not declared. */
export type Children = (key: string | number) => FieldTree | undefined;

/** The fields that a model declares. It is given a plain record or list, since a union's depend on the value. */
export interface FieldTree {
  (value: object): Children;
  /** The declared fields, if they are the same for every record, and all items of a list are alike. */
  names?: readonly string[];
}

/** For a value of which the model says nothing, so that all of it is declared. */
export const ANYTHING: FieldTree = () => () => ANYTHING;
ANYTHING.names = [];

/** For a value that is declared as a primitive, and so has no fields. */
export const NO_FIELDS: FieldTree = (value) => () => (Array.isArray(value) ? NO_FIELDS : undefined);
NO_FIELDS.names = [];

/** Prunes plain data to a field tree, copying only what changes. `dropped` collects the paths of what it removes. */
export function prune(value: unknown, tree: FieldTree, dropped?: Set<string>, path = ''): unknown {
  if (tree === ANYTHING || !isObject(value)) return value;
  if (Array.isArray(value)) return pruneItems(value, tree, dropped, path);
  // A date or bytes, which a format holds natively.
  if (!isPlain(value)) return value;

  const children = tree(value);
  const record = value as Record<string, unknown>;
  let copy: Record<string, unknown> | undefined;
  for (const key in record) {
    const member = record[key];
    if (member === undefined) continue;
    const child = children(key);
    if (!child) {
      dropped?.add(path + key);
      copy ??= { ...record };
      delete copy[key];
    } else if (isObject(member)) {
      const kept = prune(member, child, dropped, dropped && `${path}${key}.`);
      if (kept === member) continue;
      copy ??= { ...record };
      copy[key] = kept;
    }
  }
  return copy ?? record;
}

function pruneItems(list: unknown[], tree: FieldTree, dropped: Set<string> | undefined, path: string): unknown[] {
  const children = tree(list);
  let copy: unknown[] | undefined;
  for (let index = 0; index < list.length; index++) {
    const item = list[index];
    if (!isObject(item)) continue;
    const kept = prune(item, children(index) ?? NO_FIELDS, dropped, path);
    if (kept === item) continue;
    copy ??= list.slice();
    copy[index] = kept;
  }
  return copy ?? list;
}
