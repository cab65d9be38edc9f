// Packs the checkout, and uses the tarball as a user would, in a temporary folder. --matrix adds the slow checks, and
// with the names of some of their parts, runs only those.
const assert = require('node:assert/strict');
const { existsSync, mkdtempSync, rmSync, writeFileSync } = require('node:fs');
const { tmpdir } = require('node:os');
const path = require('node:path');
const { parseArgs } = require('node:util');
const { prebuiltFor } = require('../addon/platform');
const manifest = require('../package.json');
const { checkOldClassValidator } = require('./package/class-validator');
const consumer = require('./package/consumer');
const { MATRIX_PARTS } = require('./package/matrix');
const { checkNewProject } = require('./package/new-project');
const { run } = require('./package/processes');
const { checkSize } = require('./package/size');
const { buildPrebuilds, PLATFORMS, stateOfPrebuilds } = require('./prebuilds');

const root = path.join(__dirname, '..');
const tool = (name) => path.join(root, 'node_modules/.bin', name);

async function step(name, work) {
  const start = performance.now();
  const notes = [];
  const result = await work((note) => notes.push(note));
  const seconds = ((performance.now() - start) / 1000).toFixed(0);
  console.log(`ok ${seconds.padStart(3)} s  ${name}${notes.length > 0 ? `: ${notes.join(', ')}` : ''}`);
  return result;
}

function pack(temp) {
  const stale = 'dist/has-no-source.js';
  writeFileSync(path.join(root, stale), '');
  run(root, ['npm', 'pack', '--pack-destination', temp]);
  const tarball = path.join(temp, `${manifest.name}-${manifest.version}.tgz`);
  const files = run(temp, ['tar', '-tzf', tarball]).split('\n');
  const addons = stateOfPrebuilds() === 'current' ? PLATFORMS.map((name) => prebuiltFor(name)) : [prebuiltFor()];
  const packed = files.filter((file) => file.endsWith('.node'));
  assert.deepEqual(packed.sort(), addons.map((file) => `package/${file}`).sort());
  assert(!files.includes(`package/${stale}`), 'The tarball has output whose source is gone.');
  return tarball;
}

function installWithoutScripts(folder, tarball) {
  // With --engine-strict, a dependency that asks for a newer Node is an error, as it is in Yarn 1.
  consumer.install(folder, tarball, ['--ignore-scripts', '--engine-strict']);
  const present = Object.keys(manifest.peerDependenciesMeta).filter((name) =>
    existsSync(path.join(folder, 'node_modules', name)),
  );
  assert.deepEqual(present, [], 'With optional peers installed, a dependence on them would go unseen.');
}

async function checkBasics({ temp, tarball, installed, tsc }) {
  await step('publint', () => run(temp, [tool('publint'), 'run', tarball, '--strict']));
  await step('are-the-types-wrong', () => run(temp, [tool('attw'), tarball, '--no-definitely-typed']));
  await step('the size of the install', (note) => note(checkSize(installed)));
  await step('an ES module app on the native engine', () => consumer.check(consumer.build(installed, 'module', tsc)));
  await step('flintwork new: dev, build, test and start', () =>
    checkNewProject([path.join(installed, 'node_modules/.bin/flintwork')], path.join(temp, 'new-from-tarball')),
  );
  await step('the oldest class-validator', async (note) =>
    note(await checkOldClassValidator({ root, temp, tarball, tsc })),
  );
}

function chooseParts(isMatrix, names) {
  if (names.length === 0) return [checkBasics, ...(isMatrix ? Object.values(MATRIX_PARTS) : [])];
  const unknown = names.find((name) => !Object.hasOwn(MATRIX_PARTS, name));
  assert(!unknown, `There is no part '${unknown}'. The parts are: ${Object.keys(MATRIX_PARTS).join(', ')}.`);
  return names.map((name) => MATRIX_PARTS[name]);
}

async function main(temp) {
  const { values, positionals } = parseArgs({ options: { matrix: { type: 'boolean' } }, allowPositionals: true });
  const parts = chooseParts(values.matrix, positionals);
  if (values.matrix && stateOfPrebuilds() !== 'current') await step('npm run prebuilds', buildPrebuilds);

  const installed = path.join(temp, 'installed');
  const tarball = await step('npm pack', () => pack(temp));
  await step('install with --ignore-scripts', () => installWithoutScripts(installed, tarball));
  for (const part of parts) await part({ step, root, temp, tarball, installed, tsc: [tool('tsc')] });
}

const temp = mkdtempSync(path.join(tmpdir(), 'flintwork-package-'));
main(temp).then(
  () => rmSync(temp, { recursive: true }),
  (error) => {
    console.error(`${error.message}\n\nThe package check failed. Its files are in ${temp}.`);
    process.exitCode = 1;
  },
);
