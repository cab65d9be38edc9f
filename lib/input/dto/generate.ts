import type { Field } from './shape';

/**
 * Makes a function from source. Code that all DTOs share sees every class and every field name, so V8 looks each
 * property up afresh; code for one class reads them at fixed offsets. Only field names go into the source, quoted.
 */
export function generate<T>(scope: Record<string, unknown>, parameters: string, lines: readonly string[]): T {
  const source = `'use strict'; return (${parameters}) => {\n${lines.join('\n')}\n};`;
  return new Function(...Object.keys(scope), source)(...Object.values(scope)) as T;
}

export function quote(text: string): string {
  return JSON.stringify(text);
}

/** The `typeof` of a value that this field takes as it is, if the field is one lone primitive. */
export function primitiveOf({ scalar, list, dto, dynamic, schema }: Field): string | undefined {
  if (list || dto || dynamic || schema) return undefined;
  return scalar?.name === 'string' || scalar?.name === 'number' || scalar?.name === 'boolean' ? scalar.name : undefined;
}
