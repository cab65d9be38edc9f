import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import ts from 'typescript';

it('the linter refuses an import that points up the layers, and no other', () => {
  const source = "export * from '../app/app';\nexport * from '../index';\nexport * from '../http/context';\n";
  const args = [
    'node_modules/eslint/bin/eslint.js',
    '--stdin',
    '--stdin-filename',
    'lib/routing/path.ts',
    '--format',
    'json',
  ];
  const { stdout } = spawnSync(process.execPath, args, {
    cwd: join(__dirname, '../..'),
    input: source,
    encoding: 'utf8',
  });
  expect(JSON.parse(stdout)[0].messages.map(({ ruleId, line }) => [ruleId, line])).toEqual([
    ['no-restricted-imports', 1],
    ['no-restricted-imports', 2],
  ]);
}, 60_000);

type Imports = Map<string, string[]>;

/** Released types force these imports. They are allowed only as `import type`. */
const FORCED_BY_TYPES = [
  'errors/exceptions.ts -> http/headers.ts',
  'errors/exceptions.ts -> http/response.ts',
  'app/base-app.ts -> app/app.ts',
  'app/options.ts -> app/app.ts',
  'app/options.ts -> app/base-app.ts',
];

/** For each file of lib, the files of lib that it imports, re-exports or requires, for values or for types. */
function importsInLib(): Imports {
  const lib = join(__dirname, '../../lib');
  const files = readdirSync(lib, { recursive: true, encoding: 'utf8' }).filter((file) => file.endsWith('.ts'));
  const imports: Imports = new Map();
  for (const file of files) {
    const source = readFileSync(join(lib, file), 'utf8');
    const targets: string[] = [];
    for (const { fileName, pos } of ts.preProcessFile(source, true, true).importedFiles) {
      if (!fileName.startsWith('.')) continue;
      const path = posix.join(posix.dirname(file), fileName);
      if (path.startsWith('..')) continue;
      const target = [`${path}.ts`, posix.join(path, 'index.ts')].find((each) => files.includes(each));
      if (!target) throw new Error(`${file} imports ${fileName}, which is no file of lib.`);
      const isTypeOnly = /import type [^;]*$/.test(source.slice(0, pos));
      if (!isTypeOnly || !FORCED_BY_TYPES.includes(`${file} -> ${target}`)) targets.push(target);
    }
    imports.set(file, targets);
  }
  return imports;
}

function ringsIn(imports: Imports): string[] {
  const rings: string[] = [];
  const visited = new Set<string>();
  const visit = (file: string, path: string[]): void => {
    if (path.includes(file)) rings.push([...path.slice(path.indexOf(file)), file].join(' -> '));
    if (visited.has(file)) return;
    visited.add(file);
    for (const target of imports.get(file) ?? []) visit(target, [...path, file]);
  };
  for (const file of imports.keys()) visit(file, []);
  return rings;
}

it('no files of lib import each other in a ring, even for types', () => {
  expect(ringsIn(importsInLib())).toEqual([]);
});

it('the search for rings finds one that is added', () => {
  const imports = importsInLib();
  imports.get('http/exchange.ts')!.push('http/context.ts');
  expect(ringsIn(imports)).toContainEqual(expect.stringContaining('http/exchange.ts -> http/context.ts'));
});
