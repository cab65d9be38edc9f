/**
 * Makes a function from source. Code that all DTOs share sees every class and every field name, so V8 looks each
 * property up afresh; code for one class reads them at fixed offsets. Only the names of fields and headers go
 * into the source, quoted.
 */
export function generate<T>(scope: Record<string, unknown>, parameters: string, lines: readonly string[]): T {
  const source = `'use strict'; return (${parameters}) => {\n${lines.join('\n')}\n};`;
  return new Function(...Object.keys(scope), source)(...Object.values(scope)) as T;
}

export function quote(text: string): string {
  return JSON.stringify(text);
}

/** Adds a value to the scope of a generated function, and gives its name there. */
export function addToScope(scope: Record<string, unknown>, value: unknown): string {
  const name = `_${Object.keys(scope).length}`;
  scope[name] = value;
  return name;
}
