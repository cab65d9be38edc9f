// That the project installs, builds, serves and passes its tests is checked by scripts/package.js.
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { bin, version } from '../../package.json';
import { failure, flintwork, folderWith, ROOT, startNode } from './support';

const manifestIn = (folder: string) => JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
const VENDORED = `vendor/flintwork-${version}.tgz`;

it('makes a project that carries the running copy, with its addon', async () => {
  const cwd = folderWith();
  expect(await flintwork(cwd, 'new', 'apps/My Shop')).toEqual({
    status: 0,
    stdout: expect.stringContaining('cd "apps/My Shop"'),
    stderr: '',
  });
  const project = join(cwd, 'apps/My Shop');
  expect(manifestIn(project)).toMatchObject({ name: 'my-shop', dependencies: { flintwork: `file:${VENDORED}` } });
  expect(readFileSync(join(project, '.gitignore'), 'utf8')).toContain('node_modules');
  expect(execFileSync('tar', ['-tzf', join(project, VENDORED)], { encoding: 'utf8' }).split('\n')).toEqual(
    expect.arrayContaining([
      'package/dist/index.js',
      `package/prebuilds/${process.platform}-${process.arch}/flintwork.node`,
    ]),
  );
});

it('fills the working directory if it is empty, and depends on what --flintwork names', async () => {
  const cwd = folderWith();
  expect(await flintwork(cwd, 'new', '.', '--flintwork', 'file:..\\a "b".tgz')).toMatchObject({ status: 0 });
  expect(manifestIn(cwd).dependencies.flintwork).toBe('file:..\\a "b".tgz');
  expect(existsSync(join(cwd, 'vendor'))).toBe(false);
});

it.each([
  ['a registry', { version }, `^${version}`],
  [
    'a registry whose address is recorded',
    { resolved: 'https://registry.test/flintwork/-/flintwork-1.tgz' },
    `^${version}`,
  ],
  ['a tarball', { resolved: 'file:../flintwork.tgz' }, `file:${VENDORED}`],
  ['an unknown place', undefined, `file:${VENDORED}`],
])('names the right source when it was installed from %s', async (_, entry, specifier) => {
  const record = JSON.stringify({ packages: { 'node_modules/flintwork': entry } });
  const cwd = folderWith({ 'node_modules/.package-lock.json': record });
  const copy = join(cwd, 'node_modules/flintwork');
  for (const name of ['package.json', 'addon', 'dist', 'lib/cli/template'])
    cpSync(join(ROOT, name), join(copy, name), { recursive: true });
  expect(await startNode(cwd, [join(copy, bin.flintwork), 'new', 'shop']).ended).toMatchObject({ status: 0 });
  expect(manifestIn(join(cwd, 'shop')).dependencies.flintwork).toBe(specifier);
});

it('refuses a folder that is not empty, or a file, and changes nothing', async () => {
  const cwd = folderWith({ 'taken/.env': 'A=1' });
  expect(await flintwork(cwd, 'new', 'taken')).toEqual(failure(1, 'taken is not empty'));
  expect(await flintwork(cwd, 'new', 'taken/.env')).toEqual(failure(1, 'taken/.env is a file'));
  expect(readdirSync(join(cwd, 'taken'))).toEqual(['.env']);
});
