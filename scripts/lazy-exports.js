// Rewrites dist/index.js, so that the file behind each export is loaded when the export is first read. TypeScript has
// no such re-export. lib/index.ts remains the one list of public names, and the types are left as tsc wrote them.
const { renameSync, writeFileSync } = require('node:fs');
const path = require('node:path');
const ts = require('typescript');

const lib = path.join(__dirname, '../lib');
const entry = path.join(lib, 'index.ts');
const output = path.join(__dirname, '../dist/index.js');

function refuse(statement) {
  const { fileName } = statement.getSourceFile();
  throw new Error(`${fileName} may only re-export, and has: ${statement.getText()}`);
}

function statementsOf(file) {
  const source = ts.sys.readFile(file);
  if (source === undefined) throw new Error(`${file} does not exist. \`export *\` must name a folder with an index.`);
  return ts.createSourceFile(file, source, ts.ScriptTarget.Latest, true).statements;
}

/** The values that a statement exports, each with its name in the file that it comes from. */
function exportsOf(statement) {
  if (!ts.isExportDeclaration(statement) || !statement.moduleSpecifier) refuse(statement);
  if (statement.isTypeOnly) return [];
  const target = path.join(statement.getSourceFile().fileName, '..', statement.moduleSpecifier.text);
  if (!statement.exportClause) return statementsOf(path.join(target, 'index.ts')).flatMap(exportsOf);
  if (!ts.isNamedExports(statement.exportClause)) refuse(statement);
  const file = `./${path.relative(lib, target).replaceAll(path.sep, '/')}`;
  return statement.exportClause.elements
    .filter(({ isTypeOnly }) => !isTypeOnly)
    .map(({ name, propertyName = name }) => ({ name: name.text, ownName: propertyName.text, file }));
}

const isBareImport = (statement) => ts.isImportDeclaration(statement) && !statement.importClause;
const statements = statementsOf(entry);
const imports = statements.filter(isBareImport).map(({ moduleSpecifier }) => moduleSpecifier.text);
const values = statements.filter((statement) => !isBareImport(statement)).flatMap(exportsOf);

const code = `'use strict';
// Written by scripts/lazy-exports.js from lib/index.ts.
Object.defineProperty(exports, '__esModule', { value: true });
${imports.map((specifier) => `require('${specifier}');`).join('\n')}
const { onFirstUse } = require('./support/first-use');

function offer(name, ownName, load) {
  const file = onFirstUse(load);
  const get = () => {
    const value = file()[ownName];
    // Handlers read exports on every request, and V8 cannot inline a getter that all of them share.
    Reflect.defineProperty(exports, name, { value });
    return value;
  };
  Object.defineProperty(exports, name, { enumerable: true, configurable: true, get });
}

// Node finds the names that an ES module may import by reading assignments like these.
${values.map(({ name }) => `exports.${name} = undefined;`).join('\n')}

${values.map(({ name, ownName, file }) => `offer('${name}', '${ownName}', () => require('${file}'));`).join('\n')}
`;

// A process that starts meanwhile must not read half a file.
const draft = `${output}.${process.pid}`;
writeFileSync(draft, code);
renameSync(draft, output);
