import { badOption } from '../errors';
import { isTagList } from './tags';

/**
 * `key` drops every variant of that key. In `pattern`, `*` stands for any text and all else for itself. `tags` drops
 * what has any of those tags.
 */
export type Invalidation =
  | { key: string; pattern?: undefined; tags?: undefined }
  | { pattern: string; key?: undefined; tags?: undefined }
  | { tags: readonly string[]; key?: undefined; pattern?: undefined };

function decoded(path: string): string {
  if (!path.includes('%')) return path;
  try {
    return path.replace(/[^/]+/g, (segment) => decodeURIComponent(segment).replace(/[/?]/g, encodeURIComponent));
  } catch {
    return path;
  }
}

/** Spellings that reach one route with one set of parameters share a key, so that one invalidation drops them all. */
export function keyOfTarget(target: string): string {
  const split = target.indexOf('?');
  const path = decoded(split === -1 ? target : target.slice(0, split));
  const query = split === -1 || split === target.length - 1 ? '' : target.slice(split);
  return `GET:${path.length > 1 && path.endsWith('/') ? path.slice(0, -1) : path}${query}`;
}

/** A key as a user wrote it, in the spelling that it is stored under. */
export function normalKey(key: string): string {
  return key.startsWith('GET:/') ? keyOfTarget(key.slice(4)) : key;
}

export function readInvalidation(target: Invalidation): Invalidation {
  const { key, pattern, tags } = target ?? {};
  const hasOne = [key, pattern, tags].filter((value) => value !== undefined).length === 1;
  if (hasOne && typeof key === 'string') return { key: normalKey(key) };
  if (hasOne && typeof pattern === 'string') return { pattern: normalKey(pattern) };
  if (hasOne && isTagList(tags)) return { tags: [...new Set(tags)] };
  throw badOption("invalidate takes one of { key: 'GET:/tasks' }, { pattern: 'GET:/tasks*' } and { tags: ['tasks'] }.");
}

/** Not a regular expression, whose time could grow steeply with the number of stars. */
export function matchesPattern(pattern: string, key: string): boolean {
  const [first = '', ...parts] = pattern.split('*');
  const last = parts.pop();
  if (last === undefined) return key === first;
  if (!key.startsWith(first)) return false;
  let position = first.length;
  for (const part of parts) {
    position = key.indexOf(part, position);
    if (position === -1) return false;
    position += part.length;
  }
  return key.length - last.length >= position && key.endsWith(last);
}
