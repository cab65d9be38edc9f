// Deletes the declarations in dist that no entry point's types lead to. Nobody can import them, and each takes a disk block.
const { existsSync, readdirSync, readFileSync, rmSync } = require('node:fs');
const path = require('node:path');
const { preProcessFile } = require('typescript');
const { exports: entryPoints } = require('../package.json');

const root = path.join(__dirname, '..');

function importsOf(file) {
  const specifiers = preProcessFile(readFileSync(file, 'utf8')).importedFiles.map(({ fileName }) => fileName);
  return specifiers
    .filter((specifier) => specifier.startsWith('.'))
    .map((specifier) => path.join(path.dirname(file), specifier.replace(/\.js$/, '')))
    .map((base) => (existsSync(`${base}.d.ts`) ? `${base}.d.ts` : path.join(base, 'index.d.ts')));
}

const reached = new Set(Object.values(entryPoints).flatMap(({ types }) => (types ? path.join(root, types) : [])));
// The loop also visits what it adds.
for (const file of reached) for (const imported of importsOf(file)) reached.add(imported);

for (const name of readdirSync(path.join(root, 'dist'), { recursive: true })) {
  const file = path.join(root, 'dist', name);
  if (file.endsWith('.d.ts') && !reached.has(file)) rmSync(file);
}
