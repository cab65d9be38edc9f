// Every reading of a function's source text. JavaScript has no reflection for what is asked here.
import type JsTokens from 'js-tokens';
import { type AbstractClass, lineage } from './class';

/** Compilers name fields and their own helpers so, as in `defineProperty(this, "name", …)`. */
const QUOTED_NAME = /^(['"])\w+\1$/;

export function sourceOf(code: object): string {
  return Function.prototype.toString.call(code);
}

/** A literal leaves a semicolon, so that the code in a template's `${…}` still has an end. */
function emptied({ type, value }: JsTokens.Token): string {
  if (type.endsWith('Comment')) return ' ';
  return /String|RegularExpression|Template/.test(type) && !QUOTED_NAME.test(value) ? ';' : value;
}

/** If the tokenizer loses its way, the source stays whole, so that a search finds too much and never too little. */
function withoutFreeText(source: string): string {
  const tokens = [...(require('js-tokens') as typeof JsTokens)(source)];
  if (tokens.some((token) => token.type === 'Invalid' || ('closed' in token && !token.closed))) return source;
  return tokens.map(emptied).join('');
}

/** The code of a class and its ancestors, without comments and the text of literals. */
export function codeOf(type: AbstractClass): string {
  return lineage(type).map(sourceOf).map(withoutFreeText).join('\n');
}

/** Unlike `isClass`, false for the language's own constructors, such as `Map` and `Error`. */
export function hasClassSyntax(type: unknown): boolean {
  return typeof type === 'function' && /^class\b/.test(sourceOf(type));
}

/** Whether it is an arrow function without parameters. Its `length` would miss a parameter that has a default. */
export function takesNothing(code: object): boolean {
  return /^\(\s*\)\s*=>/.test(sourceOf(code));
}

export function isNative(code: object): boolean {
  return /\{\s*\[native code\]\s*\}$/.test(sourceOf(code));
}
