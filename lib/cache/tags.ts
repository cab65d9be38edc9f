import { badOption } from '../errors';

export type TagSource<Args extends unknown[]> = readonly string[] | ((...args: Args) => readonly string[]);

export const NO_TAGS: readonly string[] = [];

/** Before a key, it makes a tag whose entries go when that key is invalidated on a backend. */
export const KEY_AS_TAG = '\0key ';

export function isTagList(value: unknown): value is readonly string[] {
  return Array.isArray(value) && [...value].every((tag) => typeof tag === 'string' && tag !== '');
}

export function checkTags(owner: string, tags: unknown): void {
  if (tags === undefined || typeof tags === 'function' || isTagList(tags)) return;
  throw badOption(`${owner}: tags must be a list of strings that are not empty, or a function that gives one.`);
}

/** Gives a function for the tags of all the sources together, sorted and without repeats. */
export function compileTags<Args extends unknown[]>(
  owner: string,
  given: readonly (TagSource<Args> | undefined)[],
): (...args: Args) => readonly string[] {
  const sources = given.filter((source) => source !== undefined);
  if (sources.length === 0) return () => NO_TAGS;
  return (...args) => {
    const lists = sources.map((source) => (typeof source === 'function' ? source(...args) : source));
    if (lists.every(isTagList)) return [...new Set(lists.flat())].sort();
    throw new TypeError(`The tags function of ${owner} must give a list of strings that are not empty.`);
  };
}
