import type * as Jsonc from 'jsonc-parser';
import { after, type MaybePromise } from '../../support';
import { badBody } from './refusals';

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const NUMBER = /\d+(\.\d*)?([eE][+-]?\d+)?/y;
const SHORT_EXPONENT = /[eE][+-]?\d\d?(?!\d)/y;
/** An escape for one of the letters of "proto". */
const ESCAPED_LETTER = /\\u00(?:6f|7[024])/i;

function positionOf(text: string, offset: number): string {
  const lines = text.slice(0, offset).split('\n');
  return `line ${lines.length}, column ${lines.at(-1)!.length + 1} (position ${offset})`;
}

function endOfString(text: string, start: number): number {
  for (let end = text.indexOf('"', start + 1); end !== -1; end = text.indexOf('"', end + 1)) {
    let slashes = 0;
    while (text.charCodeAt(end - 1 - slashes) === BACKSLASH) slashes++;
    if (slashes % 2 === 0) return end;
  }
  return text.length;
}

function isDigit(code: number): boolean {
  return code >= 0x30 && code <= 0x39;
}

/** Whether a decimal has the same digits when it is read as a number and written again, as 1e20 has. */
export function keepsDigits(literal: string): boolean {
  const significant = (digits: string): string => /[1-9](?:\d*[1-9])?/.exec(digits.replace('.', ''))?.[0] ?? '';
  const value = Number(literal);
  return Number.isFinite(value) && significant(value.toExponential()) === significant(literal);
}

/** Where a number stands in the text, without its sign. */
type Span = readonly [start: number, end: number];

/** Gives the index of the number's last character, and lists the number if it would be rounded. */
function checkNumber(text: string, start: number, rounded: Span[]): number {
  let end = start + 1;
  while (isDigit(text.charCodeAt(end)) || text[end] === '.') end++;
  if (end - start < 16 && text[end] !== 'e' && text[end] !== 'E') return end - 1;

  // With an exponent of two digits at most, so short a number is finite.
  SHORT_EXPONENT.lastIndex = end;
  if (end - start < 16 && SHORT_EXPONENT.test(text)) return SHORT_EXPONENT.lastIndex - 1;

  NUMBER.lastIndex = start;
  const [literal, fraction, exponent] = NUMBER.exec(text)!;
  const value = Number(literal);
  const isInteger = exponent === undefined && /^(\.0*)?$/.test(fraction ?? '');
  const isExact = isInteger ? Number.isSafeInteger(value) || keepsDigits(literal) : Number.isFinite(value);
  if (!isExact) rounded.push([start, start + literal.length]);
  return Math.max(end, start + literal.length) - 1;
}

function roundingError(text: string, offset: number): Error {
  const position = positionOf(text, offset);
  return badBody('number', `The number at ${position} is too large to hold exactly. Send it as a string.`);
}

/** Finds what `JSON.parse` would let through: nesting that overflows later code, and numbers that it would round. */
function scan(text: string, maxDepth: number): Span[] {
  const rounded: Span[] = [];
  let depth = 0;
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code === QUOTE) index = endOfString(text, index);
    else if (isDigit(code)) index = checkNumber(text, index, rounded);
    else if (code === 0x7d || code === 0x5d) depth--;
    else if (code === 0x7b || code === 0x5b) depth++;
    if (depth > maxDepth) {
      throw badBody('depth', `The JSON is nested deeper than the limit of ${maxDepth}, at ${positionOf(text, index)}.`);
    }
  }
  return rounded;
}

/** V8's own message quotes the input, and often lacks a position. */
function syntaxError(text: string): Error {
  const { visit, printParseErrorCode } = require('jsonc-parser') as typeof Jsonc;
  let found = badBody('json', 'The body is not valid JSON.');
  const onError = (code: Jsonc.ParseErrorCode, offset: number): never => {
    const words = printParseErrorCode(code).replace(/\B[A-Z]/g, ' $&');
    found = badBody('json', `The body is not valid JSON: ${words.toLowerCase()} at ${positionOf(text, offset)}.`);
    throw found;
  };
  try {
    visit(text, { onError }, { disallowComments: true });
  } catch {
    // The first error ends the visit.
  }
  return found;
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null;
}

/** Allocates nothing, since a body may hold hundreds of thousands of objects. */
function removePrototypeKeys(node: Record<string, unknown>): void {
  if (Array.isArray(node)) {
    for (let index = 0; index < node.length; index++) if (isObject(node[index])) removePrototypeKeys(node[index]);
    return;
  }
  for (const key in node) {
    const member = node[key];
    const holdsPrototype = key === 'constructor' && isObject(member) && Object.hasOwn(member, 'prototype');
    if (key === '__proto__' || holdsPrototype) delete node[key];
    else if (isObject(member)) removePrototypeKeys(member);
  }
}

function parseScanned(text: string): unknown {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    throw syntaxError(text);
  }
  // Both __proto__ and prototype hold these letters, unless they are spelt with escapes.
  if (isObject(value) && (text.includes('proto') || ESCAPED_LETTER.test(text))) removePrototypeKeys(value);
  return value;
}

export function parseJson(text: string, maxDepth: number): unknown {
  const [rounded] = scan(text, maxDepth);
  if (rounded) throw roundingError(text, rounded[0]);
  return parseScanned(text);
}

/** The same JSON, with `[offset]` in the place of each of these numbers. `JSON.parse` itself tells no positions. */
function withOffsets(text: string, numbers: readonly Span[]): unknown {
  let marked = '';
  let copied = 0;
  for (const [start, end] of numbers) {
    marked += `${text.slice(copied, text[start - 1] === '-' ? start - 1 : start)}[${start}]`;
    copied = end;
  }
  return JSON.parse(marked + text.slice(copied));
}

/** Makes each member throw when it is read, if `marked` has an offset in its place. */
function guardRounded(node: Record<string, unknown>, marked: Record<string, unknown>, text: string): void {
  for (const key of Object.keys(node)) {
    const [member, mark] = [node[key], marked[key]];
    if (!isObject(mark)) continue;
    const get = (): never => {
      throw roundingError(text, mark[0] as number);
    };
    if (isObject(member)) guardRounded(member, mark, text);
    else Object.defineProperty(node, key, { get });
  }
}

/** Reads every member at every depth, so that one that `guardRounded` has guarded throws now. */
function readWhole(value: unknown): void {
  const reached = new Set([value]);
  for (const node of reached) {
    if (!isObject(node) || ArrayBuffer.isView(node)) continue;
    const members = node instanceof Map || node instanceof Set ? node.values() : Object.values(node);
    for (const member of members) if (isObject(member)) reached.add(member);
  }
}

/** Gives what `use` makes of the JSON. A number that would be rounded is refused only if `use` reads it or keeps it. */
export function useJson(text: string, maxDepth: number, use: (value: unknown) => unknown): MaybePromise<unknown> {
  const rounded = scan(text, maxDepth);
  const value = parseScanned(text);
  if (rounded.length === 0) return use(value);
  if (!isObject(value)) throw roundingError(text, rounded[0]![0]);
  guardRounded(value, withOffsets(text, rounded) as Record<string, unknown>, text);
  return after(use(value), (result) => {
    readWhole(result);
    return result;
  });
}
