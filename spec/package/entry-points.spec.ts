import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { exports as entryPoints } from '../../package.json';

const specifiers = Object.keys(entryPoints)
  .filter((path) => !path.endsWith('.json'))
  .map((path) => `flintwork${path.slice(1)}`);

it.each(specifiers)('%s is one copy through import and require', (specifier) => {
  const script = `
    import { createRequire } from 'node:module';
    const required = createRequire(process.cwd() + '/')('${specifier}');
    const imported = await import('${specifier}');
    const names = Object.keys(required);
    console.log(JSON.stringify([names.length > 0, names.filter((name) => imported[name] !== required[name])]));`;
  const output = execFileSync(process.execPath, ['--input-type=module', '-e', script], {
    cwd: join(__dirname, '../..'),
  });
  expect(JSON.parse(output.toString())).toEqual([true, []]);
});
