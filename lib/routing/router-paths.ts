import { isVariable, segmentsOf } from './path';

/** A path in the syntax of Fastify's router, which has a nameless `*` and needs a literal colon doubled. */
export function routerPath(path: string, prefix: string): string {
  const spell = (segment: string): string => {
    if (segment.startsWith('*')) return '/*';
    return `/${isVariable(segment) ? segment : segment.replaceAll(':', '::')}`;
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
