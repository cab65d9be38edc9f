import { spawnSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterTest, makeEngine } from './harness';

const ROOT = join(__dirname, '..', '..');
const { BUILT, prebuiltFor } = jest.requireActual('../../addon/platform') as {
  BUILT: string;
  prebuiltFor(name?: string): string;
};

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

/** `pretend` is code that runs first, to give the process another platform's marks. */
function choose(folder: string, engine?: string, pretend = ''): unknown {
  const script = `${pretend};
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
  const folder = copyPackage('dist', 'addon');
  expect(choose(folder)).toEqual({ name: 'node', warnings: [CURE] });
  expect(choose(folder, 'node')).toEqual({ name: 'node', warnings: [] });
  expect(choose(folder, 'native')).toEqual({ code: 'FW_ADDON_MISSING', message: CURE });
  expect(choose(folder, 'rust')).toMatchObject({ code: 'FW_BAD_OPTION' });
});

test('a broken addon counts as missing, and a prebuilt one is used instead', () => {
  const folder = copyPackage('dist', 'addon');
  mkdirSync(dirname(join(folder, BUILT)), { recursive: true });
  writeFileSync(join(folder, BUILT), 'not a library');
  expect(choose(folder)).toEqual({ name: 'node', warnings: [CURE] });
  cpSync(join(ROOT, BUILT), join(folder, prebuiltFor()));
  expect(choose(folder)).toEqual({ name: 'native', warnings: [] });
});

const ON_MUSL = `const fs = require('fs'), read = fs.readFileSync;
  fs.readFileSync = (file, ...rest) =>
    file === '/proc/self/maps' ? '7f00-7f01 r-xp 0 00:01 9 /lib/ld-musl-x86_64.so.1\\n' : read(file, ...rest)`;
const pretending = (platform: string, arch: string) =>
  `Object.defineProperties(process, { platform: { value: '${platform}' }, arch: { value: '${arch}' } })`;

test.each([
  ['linux-x64-musl', `${pretending('linux', 'x64')}; ${ON_MUSL}`],
  ['linux-arm64-musl', `${pretending('linux', 'arm64')}; ${ON_MUSL}`],
  ['darwin-arm64', pretending('darwin', 'arm64')],
])('only %s loads the addon of that name', (name, pretend) => {
  const folder = copyPackage('dist', 'addon');
  cpSync(join(ROOT, BUILT), join(folder, prebuiltFor(name)));
  expect(choose(folder, undefined, pretend)).toEqual({ name: 'native', warnings: [] });
  expect(choose(folder, undefined, pretending('linux', 'x64'))).toEqual({ name: 'node', warnings: [CURE] });
});

test('no other addon stands in for the one that FLINTWORK_ADDON names', () => {
  expect(choose(ROOT, 'native', "process.env.FLINTWORK_ADDON = '/no/such.node'")).toEqual({
    code: 'FW_ADDON_MISSING',
    message: expect.stringContaining('there is no /no/such.node. FLINTWORK_ADDON must name'),
  });
});

test.each([
  ['Windows', pretending('win32', 'x64')],
  ['Bun', "process.versions.bun = '1.4.0'"],
  ['Deno', "process.versions.deno = '2.9.0'"],
])('on %s, nothing loads or builds the addon, or advises a compiler', (host, pretend) => {
  const problem = `The native addon does not run on ${host}.`;
  expect(choose(ROOT, 'native', pretend)).toEqual({ code: 'FW_ADDON_MISSING', message: problem });
  expect(choose(ROOT, undefined, pretend)).toEqual({
    name: 'node',
    warnings: [`${problem} The Node engine serves instead; engine: 'node' chooses it without this warning.`],
  });

  // `npm start` builds strictly where CI is set.
  const folder = copyPackage('addon');
  writeFileSync(join(folder, 'pretend.js'), pretend);
  const { status, stderr } = node(folder, '--require', './pretend.js', 'addon/install.js', '--strict');
  expect([status, stderr]).toEqual([
    0,
    `flintwork: the native addon does not run on ${host}, so apps use the Node engine.\n`,
  ]);
});

test('the install keeps a prebuilt addon that serves, and removes one that only loads', () => {
  const folder = copyPackage('dist', 'addon');
  const prebuilt = join(folder, prebuiltFor());
  cpSync(join(ROOT, BUILT), prebuilt);
  expect(node(folder, 'addon/install.js')).toMatchObject({ status: 0, stderr: '' });
  expect(existsSync(prebuilt)).toBe(true);

  const cannotListen = `const dlopen = process.dlopen;
    process.dlopen = (module, file) => {
      dlopen(module, file);
      module.exports = Object.create(module.exports, { start: { value: () => -22 } });
    };`;
  writeFileSync(join(folder, 'fault.js'), cannotListen);
  const env = { ...process.env, NODE_OPTIONS: '--require ./fault.js' };
  const { status, stderr } = spawnSync(process.execPath, ['addon/install.js'], { cwd: folder, env, encoding: 'utf8' });
  expect([status, stderr]).toEqual([0, expect.stringMatching(/did not serve a request[^]*EINVAL/)]);
  expect(existsSync(prebuilt)).toBe(false);
}, 60_000);

test('the addons of `npm run prebuilds` are packed only while their sources are unchanged', () => {
  const folder = copyPackage('addon', 'scripts', 'binding.gyp');
  const output = join(folder, '.tools/addons');
  cpSync(join(ROOT, BUILT), join(output, prebuiltFor('darwin-arm64')));
  writeFileSync(
    join(output, 'sources.sha256'),
    node(folder, '-p', "require('./scripts/prebuilds').digestOfSources()").stdout.trim(),
  );
  expect(node(folder, 'scripts/prepack.js')).toMatchObject({ status: 0, stderr: '' });
  expect(existsSync(join(folder, prebuiltFor('darwin-arm64')))).toBe(true);

  writeFileSync(join(folder, 'addon', 'answer.h'), '#error changed since\n');
  expect(node(folder, 'scripts/prepack.js').stderr).toMatch(/NOT packed[^]*changed since/);
  expect(existsSync(join(folder, 'prebuilds'))).toBe(false);
}, 60_000);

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
