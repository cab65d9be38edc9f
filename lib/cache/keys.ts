import { badOption } from '../errors';
import { withoutIgnored } from '../http/ignored-query';
import { percentDecoded } from '../http/target';
import { isTagList } from './tags';

/**
 * `key` drops every variant of that key. In `pattern`, `*` stands for any text and all else for itself. `tags` drops
 * what has any of those tags.
 */
export type Invalidation =
  | {
      /** Drops every variant of one key, such as `GET:/tasks`. */
      key: string;
      pattern?: undefined;
      tags?: undefined;
    }
  | {
      /** Drops the keys that match, such as `GET:/tasks*`. */
      pattern: string;
      key?: undefined;
      tags?: undefined;
    }
  | {
      /** Drops the entries that have any of these. */
      tags: readonly string[];
      key?: undefined;
      pattern?: undefined;
    };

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

/** An escape, a plus, or an equals sign in a value. */
const HAS_OTHER_SPELLINGS = /[%+]|=[^&=]*=/;

/** One spelling for all that are read as the same text. Applying it twice changes nothing. */
function normalQuery(query: string): string {
  if (!HAS_OTHER_SPELLINGS.test(query)) return query;
  const normal = (text: string): string =>
    text
      .replaceAll('+', ' ')
      .replace(/(%[\da-f]{2})+/gi, percentDecoded)
      .replace(/[%&=+]/g, encodeURIComponent);
  const normalPair = (pair: string): string => {
    const split = pair.indexOf('=');
    return split === -1 ? normal(pair) : `${normal(pair.slice(0, split))}=${normal(pair.slice(split + 1))}`;
  };
  return query.split('&').map(normalPair).join('&');
}

/** `q=a%40b` and `q=a@b` are one key, but `%26` and `&` are not. Earlier releases keep the query as it was sent. */
export function withNormalQuery(key: string): string {
  const from = key.indexOf('?') + 1;
  return from > 0 && key.startsWith('GET:/') ? key.slice(0, from) + normalQuery(key.slice(from)) : key;
}

/** The parameters that are no part of the keys which begin with `keysFrom`. */
export interface QueryRule {
  readonly keysFrom: string;
  readonly ignored: readonly string[];
}

/** The target as it is, which is how an earlier release on the same Redis has its keys, and as this one has them. */
export function spellingsOf(target: Invalidation, rules: Iterable<QueryRule> = []): Invalidation[] {
  const { key, pattern } = target;
  if (pattern !== undefined) {
    // After a star, any part of a pattern may be meant for the query.
    const from = pattern.search(/[?*]/) + 1;
    const normal = from > 0 ? pattern.slice(0, from) + normalQuery(pattern.slice(from)) : pattern;
    return [...new Set([pattern, normal, withNormalQuery(pattern)])].map((each) => ({ pattern: each }));
  }
  if (key === undefined) return [target];
  const shortened = [...rules].flatMap(({ keysFrom, ignored }) =>
    key.startsWith(keysFrom) ? withoutIgnored(key, ignored) : [],
  );
  const keys = [key, ...shortened].flatMap((each) => [each, withNormalQuery(each)]);
  return [...new Set(keys)].map((each) => ({ key: each }));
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
