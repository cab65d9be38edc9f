// Type-checks the `ts` blocks of the README and docs/ against dist/, as a user's project would.
//
// A page's blocks make one module, so a later block may use what an earlier one imported or declared.
// `<!-- ts … -->` adds lines that readers need not see. A block that starts with `// name.ts` is a file of its own.
const { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } = require('node:fs');
const path = require('node:path');
const ts = require('typescript');

const root = path.join(__dirname, '..');
const out = path.join(root, '.out/doc-examples');
const BLOCK = /^```ts\n([^]*?)^```$|<!-- ts\s([^]*?)-->/gm;
const NAMED_IMPORT = /^import (type )?\{([^}]*)\} from ('[^']+');$/gm;

/** Blanks out names that the page has imported before, keeping the line count. */
function withoutRepeatedImports(code, imported) {
  return code.replace(NAMED_IMPORT, (whole, type = '', list, from) => {
    const names = list.split(',').map((name) => name.trim());
    const fresh = names.filter((name) => name && !imported.has(name.replace(/^type /, '')));
    for (const name of fresh) imported.add(name.replace(/^type /, ''));
    return `import ${type}{ ${fresh.join(', ')} } from ${from};${whole.replace(/[^\n]/g, '')}`;
  });
}

/** Gives each file's text, with every line where it is on the page, so that errors point into the page. */
function filesOf(text) {
  const files = new Map();
  const imported = new Set();
  for (const match of text.matchAll(BLOCK)) {
    const own = /^\/\/ (\S+\.ts)\n/.exec(match[1] ?? '')?.[1];
    const code = own ? match[1] : withoutRepeatedImports(match[1] ?? match[2], imported);
    const name = own ?? 'page.mts';
    const line = text.slice(0, match.index + match[0].indexOf(match[1] ?? match[2])).split('\n').length;
    const before = files.get(name) ?? 'export {};';
    files.set(name, before + '\n'.repeat(Math.max(line - before.split('\n').length, 0)) + code);
  }
  return files;
}

rmSync(out, { recursive: true, force: true });
const pageOf = new Map();
const docs = readdirSync(path.join(root, 'docs')).filter((name) => name.endsWith('.md'));
for (const page of ['README.md', ...docs.map((name) => `docs/${name}`)]) {
  for (const [name, code] of filesOf(readFileSync(path.join(root, page), 'utf8'))) {
    const file = path.join(out, path.basename(page, '.md'), name);
    mkdirSync(path.dirname(file), { recursive: true });
    writeFileSync(file, code);
    pageOf.set(file, page);
  }
}

const { config } = ts.readConfigFile(path.join(root, 'samples/tsconfig.json'), ts.sys.readFile);
const { options } = ts.convertCompilerOptionsFromJson({ ...config.compilerOptions, types: ['node', 'jest'] }, root);
const program = ts.createProgram([...pageOf.keys()], {
  ...options,
  rootDir: out,
  noEmit: true,
  incremental: false,
  tsBuildInfoFile: undefined,
});
const problems = ts.getPreEmitDiagnostics(program);
for (const { file, start, messageText } of problems) {
  const place = file
    ? `${pageOf.get(file.fileName) ?? file.fileName}:${file.getLineAndCharacterOfPosition(start).line + 1}`
    : 'options';
  console.error(`${place}: ${ts.flattenDiagnosticMessageText(messageText, '\n')}`);
}
console.log(`Examples on ${new Set(pageOf.values()).size} pages: ${problems.length} errors`);
process.exitCode = problems.length > 0 || pageOf.size === 0 ? 1 : 0;
