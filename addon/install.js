// Compiles the addon, unless the package carries one that works here. As the package's install script it never fails,
// since the Node engine can serve instead. With --strict, warnings are errors and a failed build is a failure.
const { spawnSync } = require('node:child_process');
const { existsSync, rmSync } = require('node:fs');
const path = require('node:path');
const { BUILT, prebuiltFor, unsupportedHost } = require('./platform');

const CHECK_TIMEOUT_MS = 60_000;

/** Headers that came with this Node spare node-gyp a download. */
function headerOptions() {
  const prefix = path.join(path.dirname(process.execPath), '..');
  const hasHeaders = existsSync(path.join(prefix, 'include', 'node', 'common.gypi'));
  return hasHeaders && !process.env.npm_config_nodedir ? [`--nodedir=${prefix}`] : [];
}

/** Compiles the package at `root` into BUILT, or throws. */
function compile(root, { strict = false, env = process.env } = {}) {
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

/** Has the addon serve a request, in a process of its own since it may crash. One that fails is removed, or apps would load it. */
function keepIfItServes(file) {
  if (!existsSync(file)) return false;
  const { status, signal, stderr } = spawnSync(process.execPath, [path.join(__dirname, 'check.js')], {
    env: { ...process.env, FLINTWORK_ADDON: file },
    encoding: 'utf8',
    timeout: CHECK_TIMEOUT_MS,
    killSignal: 'SIGKILL',
  });
  if (status === 0) return true;
  console.error(`flintwork: ${file} did not serve a request, and is removed.\n${signal ?? stderr}`);
  rmSync(file);
  return false;
}

function install(root, strict) {
  const host = unsupportedHost();
  if (host) return console.error(`flintwork: the native addon does not run on ${host}, so apps use the Node engine.`);
  // In a checkout the sources change, so whatever a pack has left behind is no substitute. Nor need dist/ be there yet.
  const isCheckout = existsSync(path.join(root, 'tsconfig.json'));
  const mustCompile = strict || isCheckout || process.env.FLINTWORK_BUILD_FROM_SOURCE === '1';
  try {
    if (!mustCompile && keepIfItServes(path.join(root, prebuiltFor()))) return;
    compile(root, { strict });
    if (!isCheckout && !keepIfItServes(path.join(root, BUILT))) process.exitCode = strict ? 1 : 0;
  } catch (error) {
    console.error(`${error.message}

flintwork: the native addon was not built, for the reason above. Apps will run on the Node engine.
To build it, install a C and C++ compiler, make and Python 3, then run: npm rebuild flintwork`);
    process.exitCode = strict ? 1 : 0;
  }
}

if (require.main === module) install(path.join(__dirname, '..'), process.argv.includes('--strict'));

module.exports = { compile };
