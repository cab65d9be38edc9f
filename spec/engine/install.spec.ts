import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterTest, makeEngine } from './harness';

const ROOT = join(__dirname, '..', '..');
const BUILT = join('build', 'Release', 'flintwork.node');

/** A copy of the package that holds only these paths. */
function copyPackage(...paths: string[]): string {
  const folder = mkdtempSync(join(tmpdir(), 'flintwork-'));
  afterTest(() => rmSync(folder, { recursive: true }));
  for (const path of paths) cpSync(join(ROOT, path), join(folder, path), { recursive: true });
  symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'));
  return folder;
}

function node(cwd: string, ...args: string[]) {
  return spawnSync(process.execPath, args, { cwd, encoding: 'utf8' });
}

function choose(folder: string, engine?: string): unknown {
  const script = `
    const { createEngine, CONNECTION_LIMITS: limits } = require('./dist/engine');
    const warnings = [];
    try {
      const { name } = createEngine({ engine: ${JSON.stringify(engine)}, limits, warn: (text) => warnings.push(text) });
      console.log(JSON.stringify({ name, warnings }));
    } catch ({ code, message }) {
      console.log(JSON.stringify({ code, message }));
    }`;
  return JSON.parse(node(folder, '-e', script).stdout);
}

const CURE = expect.stringContaining('npm rebuild flintwork');

test('the native engine is the default', () => {
  expect(makeEngine(undefined).name).toBe('native');
});

test('a missing addon costs one warning, or an error if the native engine was asked for', () => {
  const folder = copyPackage('dist');
  expect(choose(folder)).toEqual({ name: 'node', warnings: [CURE] });
  expect(choose(folder, 'node')).toEqual({ name: 'node', warnings: [] });
  expect(choose(folder, 'native')).toEqual({ code: 'FW_ADDON_MISSING', message: CURE });
  expect(choose(folder, 'rust')).toMatchObject({ code: 'FW_BAD_OPTION' });
});

test('a broken addon counts as missing, and a prebuilt one is used instead', () => {
  const folder = copyPackage('dist');
  mkdirSync(dirname(join(folder, BUILT)), { recursive: true });
  writeFileSync(join(folder, BUILT), 'not a library');
  expect(choose(folder)).toEqual({ name: 'node', warnings: [CURE] });
  cpSync(join(ROOT, BUILT), join(folder, 'prebuilds', `${process.platform}-${process.arch}`, 'flintwork.node'));
  expect(choose(folder)).toEqual({ name: 'native', warnings: [] });
});

test('a failed compile names its cause and cure, and does not fail the install', () => {
  const folder = copyPackage('addon', 'binding.gyp');
  writeFileSync(join(folder, 'addon', 'answer.c'), '#error broken on purpose\n');
  const { status, stderr } = node(folder, 'addon/install.js');
  expect(stderr).toContain('broken on purpose');
  expect([status, stderr]).toEqual([0, CURE]);
}, 60_000);

test('a warning fails a strict build', () => {
  const folder = copyPackage('addon', 'binding.gyp');
  writeFileSync(join(folder, 'addon', 'answer.c'), 'static int never_used;\n');
  const { status, stderr } = node(folder, 'addon/install.js', '--strict');
  expect([status, stderr]).toEqual([1, expect.stringContaining('never_used')]);
}, 60_000);
