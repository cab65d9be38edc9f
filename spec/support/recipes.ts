import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';

/** The exports of a file that a page of the manual prints. `modules` are what it may import. */
export function loadRecipe(page: string, file: string, modules: Record<string, object>) {
  const text = readFileSync(join(__dirname, '../../docs', page), 'utf8');
  const [source] = new RegExp(`^// ${file}\\n[^]*?(?=^\`\`\`$)`, 'm').exec(text);
  const compilerOptions = { module: 'commonjs', target: 'es2022', experimentalDecorators: true };
  const options = { compilerOptions: { ...compilerOptions, emitDecoratorMetadata: true } as never };
  const { outputText } = ts.transpileModule(source, options);
  const run = new Function('exports', 'require', `${outputText}\nreturn exports;`);
  return run({}, (name: string) => modules[name]);
}
