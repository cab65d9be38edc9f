import { misconfigured } from '../errors';
import type { PathParams, PathValue } from '../http/route-info';

/** A colon after a letter, a digit, another colon or a backslash is fixed text, as in `/tasks:batch`. */
const VARIABLE = /(?:^\*|(?<![\p{L}\p{N}_:\\]):)([A-Za-z_]\w*)/u;

/** The segments of a checked path. */
export function segmentsOf(path: string): string[] {
  return path.split('/').filter(Boolean);
}

/** Fixed text and the names of variables by turns, so that `@:name.csv` gives `@`, `name` and `.csv`. */
function piecesOf(segment: string): string[] {
  return segment.split(VARIABLE);
}

function namesIn(segment: string): string[] {
  return piecesOf(segment).filter((_, index) => index % 2 === 1);
}

/** Spells a segment anew, piece by piece. */
export function mapPieces(
  segment: string,
  fixed: (text: string) => string,
  variable: (name: string, textBefore: string, isFirst: boolean) => string,
): string {
  const pieces = piecesOf(segment).map((piece) => piece.replaceAll('\\:', ':'));
  const spell = (piece: string, index: number): string =>
    index % 2 === 0 ? fixed(piece) : variable(piece, pieces[index - 1]!, index === 1);
  return pieces.map(spell).join('');
}

/** Whether the segment is one variable, and nothing else. */
export function isVariable(segment: string): boolean {
  return /^[:*]\w*$/.test(segment);
}

export function variablesOf(path: string): string[] {
  return segmentsOf(path).flatMap(namesIn);
}

/** Equal for two paths that match the same requests. */
export function shapeOf(path: string): string {
  const shape = (segment: string): string =>
    isVariable(segment) ? segment[0]! : mapPieces(segment, String, () => '{}');
  return `/${segmentsOf(path).map(shape).join('/')}`;
}

function isMalformed(segment: string): boolean {
  const pieces = piecesOf(segment);
  if (pieces[0]!.startsWith(':')) return true;
  if (pieces.length === 1) return /[{}*?#]/.test(segment);
  if (isVariable(segment)) return false;
  // Other routers read these as a pattern or a repeat, and a letter would look like part of the name.
  const after = pieces.filter((_, index) => index > 0 && index % 2 === 0);
  return /[{}*?#()+%]|::/.test(segment) || after.some((text) => /^\p{L}/u.test(text));
}

function problemWith(segments: string[]): string | undefined {
  const names = segments.flatMap(namesIn);
  const twice = names.find((name, index) => names.indexOf(name) !== index);
  const malformed = segments.find(isMalformed);
  if (malformed)
    return `has the segment '${malformed}'. A variable is :name, alone or beside plain text, or a final *name`;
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
  const refuse = (name: string, condition: string): never => {
    const problem = `The route '${routeName}' (${path}) needs a value for ${name}.`;
    throw misconfigured('FW_PATH_FOR', `${problem}\nPass { ${name.slice(1)}: … }, with a value that ${condition}.`);
  };
  const encodeValue = (variable: string, text: string): string => {
    const isMissing = (params[variable.slice(1)] ?? undefined) === undefined;
    // A browser would resolve the dots, and so follow the link to another route.
    if (isMissing || /^\.{0,2}$/.test(text)) refuse(variable, "is not empty, '.' or '..'");
    return encodeSegment(text);
  };
  const fillVariable = (name: string, textBefore: string, isFirst: boolean): string => {
    const text = String(params[name]);
    // The router would split the segment there.
    if (!isFirst && text.includes(textBefore.at(-1)!)) refuse(`:${name}`, `has no '${textBefore.at(-1)}'`);
    return encodeValue(`:${name}`, text);
  };
  const filled = segmentsOf(path).flatMap((segment) => {
    if (!segment.startsWith('*')) return mapPieces(segment, encodeSegment, fillVariable);
    const parts = [params[segment.slice(1)]].flat().flatMap((part) => segmentsOf(String(part)));
    return parts.map((part) => encodeValue(segment, part));
  });

  const variables = variablesOf(path);
  const query = new URLSearchParams();
  for (const [name, value] of Object.entries(params)) {
    if (value === undefined || variables.includes(name)) continue;
    for (const item of [value].flat() as PathValue[]) query.append(name, String(item));
  }
  return `/${filled.join('/')}${query.size > 0 ? `?${query}` : ''}`;
}
