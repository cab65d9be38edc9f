// Compares the public types in dist/ with their snapshot. With --update, writes the snapshot instead.
//
// It holds what each entry point exports and every declaration that those reach, by name and without comments, so that
// moving a file or rewording a comment changes nothing.
//
// It also fails if an exported name, or a member of an exported …Options type, has no comment for an editor to show.
const { spawnSync } = require('node:child_process');
const { readFileSync, writeFileSync } = require('node:fs');
const path = require('node:path');
const ts = require('typescript');
const manifest = require('../package.json');

const root = path.join(__dirname, '..');
const SNAPSHOT = 'spec/package/public-types.txt';

const entryPoints = Object.entries(manifest.exports)
  .filter(([, target]) => target.types)
  .map(([subpath, target]) => ({
    specifier: manifest.name + subpath.slice(1),
    types: path.join(root, target.types),
    code: path.join(root, target.default),
  }));
const program = ts.createProgram(
  entryPoints.map(({ types }) => types),
  { module: ts.ModuleKind.Node16, target: ts.ScriptTarget.ES2022, types: ['node'], strict: true },
);
const checker = program.getTypeChecker();
const printer = ts.createPrinter({ removeComments: true, newLine: ts.NewLineKind.LineFeed });

const isOurs = (node) => !path.relative(path.join(root, 'dist'), node.getSourceFile().fileName).startsWith('..');
const targetOf = (symbol) => (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol);
const statementOf = (node) => ts.findAncestor(node, ({ parent }) => parent && ts.isSourceFile(parent));

/** The text of each top-level statement that has been reached, and the name that it is filed under. */
const reached = new Map();
const borrowed = new Set();

function print(statement) {
  return printer
    .printNode(ts.EmitHint.Unspecified, statement, statement.getSourceFile())
    .replace(/^(export )?(declare )?/, '')
    .replace(/import\(["']\.[^)]*\)\./g, '');
}

function reach(symbol) {
  const target = targetOf(symbol);
  const imported = symbol.declarations?.map(statementOf).find((each) => each && ts.isImportDeclaration(each));
  const from = imported?.moduleSpecifier.text;
  if (from && !from.startsWith('.')) borrowed.add(`${symbol.name} from ${from}`);

  for (const statement of (target.declarations ?? []).filter(isOurs).map(statementOf)) {
    if (!statement || reached.has(statement)) continue;
    const { name } = ts.isVariableStatement(statement) ? statement.declarationList.declarations[0] : statement;
    reached.set(statement, { name: name?.text ?? target.name, text: print(statement) });
    reachFrom(statement);
  }
}

function reachFrom(node) {
  const symbol = ts.isIdentifier(node) && checker.getSymbolAtLocation(node);
  if (symbol) reach(symbol);
  ts.forEachChild(node, reachFrom);
}

function exportsOf(types) {
  const file = program.getSourceFile(types);
  if (!file) throw new Error(`${types} does not exist. Run tsc first.`);
  return checker.getExportsOfModule(checker.getSymbolAtLocation(file));
}

function describeExports({ specifier, types, code }) {
  const symbols = exportsOf(types);
  const values = require(code);
  const lines = symbols.map((symbol) => {
    reach(symbol);
    const { name } = targetOf(symbol);
    return `${symbol.name}${name === symbol.name ? '' : ` = ${name}`}${symbol.name in values ? '' : ' (type)'}`;
  });
  return `## ${specifier}\n\n${lines.sort().join('\n')}`;
}

function describe() {
  const exported = entryPoints.map(describeExports);
  // Overloads keep their order, which matters to callers.
  const declarations = [...reached.values()].sort((a, b) => Number(a.name > b.name) - Number(a.name < b.name));
  return `${[
    '# The public types. `npm run types:update` writes this file.',
    ...exported,
    `## From other packages\n\n${[...borrowed].sort().join('\n')}`,
    '## Declarations',
    ...declarations.map(({ text }) => text),
  ].join('\n\n')}\n`;
}

const hasComment = (symbol) => ts.displayPartsToString(symbol.getDocumentationComment(checker)).trim() !== '';

/** The options that we declare, inherited ones included. In a union, a comment in one alternative is enough. */
function uncommentedOptions(symbol) {
  const type = checker.getDeclaredTypeOfSymbol(symbol);
  const alternatives = type.isUnion() ? type.types : [type];
  const options = alternatives
    .flatMap((each) => checker.getPropertiesOfType(each))
    .filter(({ declarations }) => declarations?.some(isOurs));
  const commented = new Set(options.filter(hasComment).map(({ name }) => name));
  return options.map(({ name }) => name).filter((name) => !commented.has(name));
}

function uncommentedExports({ specifier, types }) {
  return exportsOf(types).flatMap((symbol) => {
    const target = targetOf(symbol);
    const label = `${specifier}: ${symbol.name}`;
    const isOptionsType = symbol.name.endsWith('Options') && target.flags & ts.SymbolFlags.Type;
    const options = isOptionsType ? uncommentedOptions(target).map((name) => `${label}.${name}`) : [];
    return hasComment(target) ? options : [label, ...options];
  });
}

const current = describe();
if (process.argv.includes('--update')) {
  writeFileSync(path.join(root, SNAPSHOT), current);
  console.log(`Public types: wrote ${reached.size} declarations to ${SNAPSHOT}`);
} else if (current === readFileSync(path.join(root, SNAPSHOT), 'utf8')) {
  console.log(`Public types: ${reached.size} declarations, unchanged`);
} else {
  const labels = ['--label', SNAPSHOT, '--label', 'dist'];
  spawnSync('diff', ['-u', ...labels, SNAPSHOT, '-'], { cwd: root, input: current, stdio: ['pipe', 2, 2] });
  console.error('\nThe public types have changed. If that is meant, run `npm run types:update` and commit the result.');
  process.exitCode = 1;
}

const uncommented = new Set(entryPoints.flatMap(uncommentedExports));
if (uncommented.size > 0) {
  console.error(`\n${[...uncommented].join('\n')}`);
  console.error('\nThese have no doc comment. Say what each does, with its unit and default if it has them.');
  process.exitCode = 1;
}
