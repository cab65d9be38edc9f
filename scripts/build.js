// Brings a checkout up to date: dependencies, the addon, dist/ and the samples. It skips what is current.
const { spawnSync } = require('node:child_process');
const { readdirSync, statSync } = require('node:fs');
const path = require('node:path');

process.chdir(path.join(__dirname, '..'));

function run(command, ...args) {
  const { status } = spawnSync(command, args, { stdio: 'inherit', shell: process.platform === 'win32' });
  if (status !== 0) process.exit(status ?? 1);
}

function isStale(product, sources) {
  const built = statSync(product, { throwIfNoEntry: false })?.mtimeMs ?? 0;
  return sources.some((source) => statSync(source).mtimeMs > built);
}

if (isStale('node_modules/.package-lock.json', ['package-lock.json']))
  run('npm', 'ci', '--include=dev', '--ignore-scripts');

const addonSources = ['binding.gyp', ...readdirSync('addon').map((name) => `addon/${name}`)];
if (process.env.CI) run('node', 'addon/install.js', '--strict');
else if (isStale('build/Release/flintwork.node', addonSources)) run('node', 'addon/install.js');

for (const project of ['.', 'samples']) run('node', 'node_modules/typescript/bin/tsc', '--project', project);
run('node', 'scripts/lazy-exports.js');
