// Readies a checkout for `npm pack`, which then runs tsc. With --undo, takes the prebuilt addon away again.
const { cpSync, existsSync, mkdtempSync, readdirSync, rmSync } = require('node:fs');
const { tmpdir } = require('node:os');
const path = require('node:path');
const { BUILT, PREBUILT, compile, loads } = require('../addon/install');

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
function prebuild() {
  const folder = mkdtempSync(path.join(tmpdir(), 'flintwork-prebuild-'));
  // Bound at load, so that a C library that lacks a symbol refuses the addon then, and not in the middle of a request.
  const LDFLAGS = `${process.env.LDFLAGS ?? ''} ${process.platform === 'linux' ? '-Wl,-z,now' : ''}`;
  try {
    for (const name of ['addon', 'binding.gyp']) cpSync(name, path.join(folder, name), { recursive: true });
    compile(folder, { env: { ...process.env, LDFLAGS } });
    cpSync(path.join(folder, BUILT), PREBUILT);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
  if (!loads(path.resolve(PREBUILT))) throw new Error(`${PREBUILT} does not load.`);
}

rmSync('prebuilds', { recursive: true, force: true });
if (!process.argv.includes('--undo')) {
  pruneDist();
  if (process.platform === 'win32') console.error('The addon does not support Windows, so this tarball carries none.');
  else prebuild();
}
