// Packs the checkout, and uses the tarball as a user would, in a temporary folder. --matrix adds the slow checks.
const assert = require('node:assert/strict');
const { existsSync, mkdtempSync, rmSync, writeFileSync } = require('node:fs');
const { tmpdir } = require('node:os');
const path = require('node:path');
const { PREBUILT } = require('../addon/install');
const manifest = require('../package.json');
const { checkOldClassValidator } = require('./package/class-validator');
const consumer = require('./package/consumer');
const { checkMatrix } = require('./package/matrix');
const { checkNewProject } = require('./package/new-project');
const { run } = require('./package/processes');
const { checkSize } = require('./package/size');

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
  assert(files.includes(`package/${PREBUILT}`), 'The tarball has no prebuilt addon.');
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

async function main(temp) {
  const installed = path.join(temp, 'installed');
  const project = path.join(temp, 'new-from-tarball');
  const tsc = [tool('tsc')];

  const tarball = await step('npm pack', () => pack(temp));
  await step('publint', () => run(temp, [tool('publint'), 'run', tarball, '--strict']));
  await step('are-the-types-wrong', () => run(temp, [tool('attw'), tarball, '--no-definitely-typed']));
  await step('install with --ignore-scripts', () => installWithoutScripts(installed, tarball));
  await step('the size of the install', (note) => note(checkSize(installed)));
  await step('an ES module app on the native engine', () => consumer.check(consumer.build(installed, 'module', tsc)));
  await step('flintwork new: dev, build, test and start', () =>
    checkNewProject([path.join(installed, 'node_modules/.bin/flintwork')], project),
  );
  await step('the oldest class-validator', async (note) =>
    note(await checkOldClassValidator({ root, temp, tarball, tsc })),
  );
  if (process.argv.includes('--matrix')) await checkMatrix({ step, root, temp, tarball, installed, project, tsc });
}

const temp = mkdtempSync(path.join(tmpdir(), 'flintwork-package-'));
main(temp).then(
  () => rmSync(temp, { recursive: true }),
  (error) => {
    console.error(`${error.message}\n\nThe package check failed. Its files are in ${temp}.`);
    process.exitCode = 1;
  },
);
