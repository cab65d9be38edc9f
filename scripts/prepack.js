// Readies a checkout for `npm pack`, which then runs tsc. With --undo, takes the prebuilt addons away again.
const { execFileSync } = require('node:child_process');
const { cpSync, existsSync, mkdtempSync, readdirSync, rmSync } = require('node:fs');
const { tmpdir } = require('node:os');
const path = require('node:path');
const { compile } = require('../addon/install');
const { BUILT, prebuiltFor, unsupportedHost } = require('../addon/platform');
const { OUTPUT, stateOfPrebuilds } = require('./prebuilds');

process.chdir(path.join(__dirname, '..'));

/** tsc never deletes the output of a source that has gone. */
function pruneDist() {
  if (!existsSync('dist')) return;
  for (const name of readdirSync('dist', { recursive: true })) {
    const source = path.join('lib', name.replace(/\.(js|d\.ts)$/, '.ts'));
    if (!existsSync(source)) rmSync(path.join('dist', name), { recursive: true, force: true });
  }
}

/** From the sources, in a folder of its own: the checkout's build may be old, or made with other flags. */
function buildForThisMachine() {
  const folder = mkdtempSync(path.join(tmpdir(), 'flintwork-prebuild-'));
  // Bound at load, so that a C library that lacks a symbol refuses the addon then, and not in the middle of a request.
  const LDFLAGS = `${process.env.LDFLAGS ?? ''} ${process.platform === 'linux' ? '-Wl,-z,now' : ''}`;
  try {
    for (const name of ['addon', 'binding.gyp']) cpSync(name, path.join(folder, name), { recursive: true });
    compile(folder, { env: { ...process.env, LDFLAGS } });
    cpSync(path.join(folder, BUILT), prebuiltFor());
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
  execFileSync(process.execPath, ['-e', 'require(process.argv[1])', path.resolve(prebuiltFor())]);
}

function addAddons() {
  const state = stateOfPrebuilds();
  if (state === 'current') return cpSync(path.join(OUTPUT, 'prebuilds'), 'prebuilds', { recursive: true });
  if (state === 'stale')
    console.error('*** The sources have changed since `npm run prebuilds`, so its addons are NOT packed. ***');
  const host = unsupportedHost();
  if (host) console.error(`The addon does not run on ${host}, so this tarball carries none.`);
  else buildForThisMachine();
}

rmSync('prebuilds', { recursive: true, force: true });
if (!process.argv.includes('--undo')) {
  pruneDist();
  addAddons();
}
