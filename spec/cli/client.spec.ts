import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { bin } from '../../package.json';
import { failure, flintwork, folderWith, projectWith, ROOT, startNode } from './support';

const APP = `
  @fw.Controller()
  class Shop {
    @fw.Get('/item') async item() { return {}; }
    @fw.Get('/items', { returns: [Object] }) items() { return []; }
    @fw.Get('/count', { returns: Number }) async count() { return 1; }
    @fw.Delete('/item', { status: 204 }) async remove() {}
    @fw.Get('/files/:id') file(@fw.Param('id') id: number): Buffer { return Buffer.of(id); }
  }
  export const app = new fw.App({ routes: [Shop] });`;

it('writes the file, lists the untyped routes, and checks the file without changing it', async () => {
  const cwd = projectWith(APP);
  const file = join(cwd, 'src/api.ts');
  const client = (...flags: string[]) => flintwork(cwd, 'client', '--output', 'src/api.ts', ...flags);

  const written = await client();
  expect(written).toMatchObject({ status: 0, stderr: expect.stringContaining('Give each route `returns`') });
  expect(written.stderr.match(/^ {2}.*/gm)).toEqual(['  GET /item (Shop_item)', '  GET /items (Shop_items)']);
  const source = readFileSync(file, 'utf8');
  expect(source).not.toMatch(/\bany\b/);
  // Read as text, its bytes would be corrupted.
  expect(source).toMatch(/function shopFile\(.*\n.*fetchBlob/);

  writeFileSync(file, source.replaceAll('\n', '\r\n'));
  expect(await client('--check')).toMatchObject({ status: 0, stdout: 'src/api.ts is up to date.\n' });

  const stale = source.replace('/count', '/total');
  writeFileSync(file, stale);
  expect(await client('--check')).toEqual(failure(1, 'src/api.ts is out of date'));
  expect(readFileSync(file, 'utf8')).toBe(stale);
});

it('does not overwrite a file that it did not write', async () => {
  const cwd = folderWith({ 'api.ts': 'export const mine = 1;' });
  expect(await flintwork(cwd, 'client', '-o', 'api.ts')).toEqual(failure(1, 'api.ts is not a generated client'));
  expect(readFileSync(join(cwd, 'api.ts'), 'utf8')).toBe('export const mine = 1;');
});

it('gives the install command if the generator is missing', async () => {
  const copy = folderWith();
  for (const name of ['package.json', 'dist']) cpSync(join(ROOT, name), join(copy, name), { recursive: true });
  const result = await startNode(projectWith(APP), [join(copy, bin.flintwork), 'client', '-o', 'api.ts']).ended;
  expect(result).toEqual(failure(1, 'npm install oazapfts'));
  expect(result.stderr).not.toContain('    at ');
});
