import { misconfigured } from '../errors';
import type { PathParams, PathValue } from '../http/route-info';

const VARIABLE = /^[:*][A-Za-z_]\w*$/;

/** The segments of a checked path. */
export function segmentsOf(path: string): string[] {
  return path.split('/').filter(Boolean);
}

export function isVariable(segment: string): boolean {
  return segment.startsWith(':') || segment.startsWith('*');
}

export function variablesOf(path: string): string[] {
  return segmentsOf(path)
    .filter(isVariable)
    .map((segment) => segment.slice(1));
}

/** Equal for two paths that match the same requests. */
export function shapeOf(path: string): string {
  const segments = segmentsOf(path).map((segment) => (isVariable(segment) ? segment[0] : segment));
  return `/${segments.join('/')}`;
}

function problemWith(segments: string[]): string | undefined {
  const names = segments.filter(isVariable).map((segment) => segment.slice(1));
  const twice = names.find((name, index) => names.indexOf(name) !== index);
  const malformed = segments.find((segment) =>
    isVariable(segment) ? !VARIABLE.test(segment) : /[{}*?#]/.test(segment),
  );
  if (malformed) return `has the segment '${malformed}'. A variable is a whole segment: :name, or a final *name`;
  if (twice) return `names '${twice}' twice. Rename one of them`;
  if (segments.slice(0, -1).some((segment) => segment.startsWith('*')))
    return 'goes on after its *. Put that segment last';
  return undefined;
}

/** Joins and checks two parts. The result has no trailing slash, so the root is the empty string. */
export function joinPath(prefix: string, path: string, owner: string): string {
  if (typeof path !== 'string')
    throw misconfigured('FW_BAD_PATH', `The path of ${owner} is no string. Give one such as '/tasks'.`);
  const segments = [...segmentsOf(prefix), ...segmentsOf(path)];
  const joined = segments.map((segment) => `/${segment}`).join('');
  const problem = problemWith(segments);
  if (problem) throw misconfigured('FW_BAD_PATH', `The path ${joined} of ${owner} ${problem}.`);
  return joined;
}

function encodeSegment(text: string): string {
  return encodeURIComponent(text.toWellFormed()).replace(/%3A/g, ':').replace(/%40/g, '@');
}

/** Fills in a path's variables. Values that it has no place for become the query. */
export function fillPath(path: string, params: PathParams, routeName: string): string {
  const filled = segmentsOf(path).flatMap((segment) => {
    if (!isVariable(segment)) return encodeSegment(segment);
    const value = params[segment.slice(1)];
    const parts = segment.startsWith('*')
      ? [value].flat().flatMap((part) => segmentsOf(String(part)))
      : [String(value)];
    // A browser would resolve the dots, and so follow the link to another route.
    if (value === undefined || value === null || parts.some((part) => /^\.{0,2}$/.test(part))) {
      const cure = `Pass { ${segment.slice(1)}: … }, with a value that is not empty, '.' or '..'.`;
      throw misconfigured('FW_PATH_FOR', `The route '${routeName}' (${path}) needs a value for ${segment}.\n${cure}`);
    }
    return parts.map(encodeSegment);
  });

  const variables = variablesOf(path);
  const query = new URLSearchParams();
  for (const [name, value] of Object.entries(params)) {
    if (value === undefined || variables.includes(name)) continue;
    for (const item of [value].flat() as PathValue[]) query.append(name, String(item));
  }
  return `/${filled.join('/')}${query.size > 0 ? `?${query}` : ''}`;
}
