import { spawnSync } from 'node:child_process';
import { join } from 'node:path';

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
