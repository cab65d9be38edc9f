import { isVariable, mapPieces, segmentsOf } from './path';

/** For a regular expression, in a form that the router takes for nothing of its own. */
function escaped(text: string): string {
  return text.replace(/[^]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** A later variable of a segment cannot hold the character before it, which keeps the time of a match linear. */
function valuePattern(textBefore: string, isFirst: boolean): string {
  return isFirst ? '([\\s\\S]+)' : `([^${escaped(textBefore.at(-1)!)}]+)`;
}

/** Matches what the router would for this segment, once that is decoded. */
export function segmentPattern(segment: string): RegExp {
  return new RegExp(`^${mapPieces(segment, escaped, (_name, before, isFirst) => valuePattern(before, isFirst))}$`);
}

/** A path in the syntax of Fastify's router, which has a nameless `*` and needs a literal colon doubled. */
export function routerPath(path: string, prefix: string): string {
  const spell = (segment: string): string => {
    if (segment.startsWith('*')) return '/*';
    if (isVariable(segment)) return `/${segment}`;
    const fixed = (text: string): string => text.replaceAll(':', '::');
    return `/${mapPieces(segment, fixed, (name, before, isFirst) => `:${name}${valuePattern(before, isFirst)}`)}`;
  };
  return segmentsOf(path).slice(segmentsOf(prefix).length).map(spell).join('');
}

/** A final `*rest` may be empty, which the router needs a second path for. */
export function pathsOf(path: string): string[] {
  return [...new Set([path, path.replace(/\/\*\w+$/, '')])];
}

/** Those paths for a router of their own, with no prefix. */
export function wholeRouterPaths(path: string): string[] {
  return [...new Set(pathsOf(path).map((each) => routerPath(each, '') || '/'))];
}

/** The router lets a variable match nothing, as in `/users//posts`. */
export function hasEmptyVariable(params: Record<string, string | undefined>): boolean {
  for (const name in params) if (params[name] === '' && name !== '*') return true;
  return false;
}
