// Compiles the addon, unless the package carries one that loads here. As the package's install script it never fails,
// since the Node engine can serve instead. With --strict, warnings are errors and a failed build is a failure.
const { spawnSync } = require('node:child_process');
const { existsSync } = require('node:fs');
const path = require('node:path');

const BUILT = path.join('build', 'Release', 'flintwork.node');
const PREBUILT = path.join('prebuilds', `${process.platform}-${process.arch}`, 'flintwork.node');

/** Headers that came with this Node spare node-gyp a download. */
function headerOptions() {
  const prefix = path.join(path.dirname(process.execPath), '..');
  const hasHeaders = existsSync(path.join(prefix, 'include', 'node', 'common.gypi'));
  return hasHeaders && !process.env.npm_config_nodedir ? [`--nodedir=${prefix}`] : [];
}

/** Compiles the package at `root` into BUILT, or throws. */
function compile(root, { strict = false, env = process.env } = {}) {
  if (process.platform === 'win32') throw new Error('The addon does not support Windows.');
  const nodeGyp = require.resolve('node-gyp/bin/node-gyp.js');
  const options = ['--loglevel=error', '--jobs=max', ...headerOptions(), '--', `-Dstrict=${Number(strict)}`];
  const { status, error, stderr } = spawnSync(process.execPath, [nodeGyp, 'rebuild', ...options], {
    cwd: root,
    env,
    encoding: 'utf8',
    stdio: ['ignore', 'ignore', 'pipe'],
    maxBuffer: Infinity,
  });
  if (status !== 0) throw error ?? new Error(stderr.trim());
}

/** In a process of its own, since a binary for another C library may crash instead of throwing. */
function loads(file) {
  const script = 'require(process.argv[1])';
  return existsSync(file) && spawnSync(process.execPath, ['-e', script, file], { stdio: 'ignore' }).status === 0;
}

function install(root, strict) {
  // In a checkout the sources change, so whatever a pack has left behind is no substitute.
  const isCheckout = existsSync(path.join(root, 'tsconfig.json'));
  const mustCompile = strict || isCheckout || process.env.FLINTWORK_BUILD_FROM_SOURCE === '1';
  if (!mustCompile && loads(path.join(root, PREBUILT))) return;
  try {
    compile(root, { strict });
  } catch (error) {
    console.error(`${error.message}

flintwork: the native addon was not built, for the reason above. Apps will run on the Node engine.
To build it on Linux or macOS, install a C and C++ compiler, make and Python 3, then run: npm rebuild flintwork`);
    process.exitCode = strict ? 1 : 0;
  }
}

if (require.main === module) install(path.join(__dirname, '..'), process.argv.includes('--strict'));

module.exports = { BUILT, PREBUILT, compile, loads };
