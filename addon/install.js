// Compiles the addon. As the package's install script it never fails, since the Node engine can serve instead.
// With --strict, warnings are errors and a failed build is a failure.
const { spawnSync } = require('node:child_process');
const { existsSync } = require('node:fs');
const path = require('node:path');

const root = path.join(__dirname, '..');
const strict = process.argv.includes('--strict');

/** Headers that came with this Node spare node-gyp a download. */
function headerOptions() {
  const prefix = path.join(path.dirname(process.execPath), '..');
  const hasHeaders = existsSync(path.join(prefix, 'include', 'node', 'common.gypi'));
  return hasHeaders && !process.env.npm_config_nodedir ? [`--nodedir=${prefix}`] : [];
}

/** Returns why it failed, or undefined. */
function build() {
  if (process.platform === 'win32') return 'The addon does not support Windows.';
  const nodeGyp = require.resolve('node-gyp/bin/node-gyp.js');
  const options = ['--loglevel=error', '--jobs=max', ...headerOptions(), '--', `-Dstrict=${Number(strict)}`];
  const { status, error, stderr } = spawnSync(process.execPath, [nodeGyp, 'rebuild', ...options], {
    cwd: root,
    encoding: 'utf8',
    stdio: ['ignore', 'ignore', 'pipe'],
    maxBuffer: Infinity,
  });
  return status === 0 ? undefined : (error?.message ?? stderr.trim());
}

let cause;
try {
  cause = build();
} catch (error) {
  cause = error.message;
}

if (cause !== undefined) {
  console.error(`${cause}

flintwork: the native addon was not built, for the reason above. Apps will run on the Node engine.
To build it on Linux or macOS, install a C and C++ compiler, make and Python 3, then run: npm rebuild flintwork`);
  process.exitCode = strict ? 1 : 0;
}
