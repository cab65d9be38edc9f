const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { ROOT } = require('../harness/setup');

/** Builds the addon with gcc's ThreadSanitizer in `folder`, and gives what makes Node load that one. */
function underThreadSanitizer(folder) {
  const addon = path.join(folder, 'flintwork.node');
  const sources = fs.readdirSync(path.join(ROOT, 'addon')).filter((name) => name.endsWith('.c'));
  const headers = path.join(path.dirname(process.execPath), '../include/node');
  const flags = '-std=c11 -D_GNU_SOURCE -DNODE_GYP_MODULE_NAME=flintwork -g -O1 -shared -fPIC -fsanitize=thread'.split(
    ' ',
  );
  execFileSync('gcc', [...flags, `-I${headers}`, ...sources, '-o', addon], {
    cwd: path.join(ROOT, 'addon'),
    stdio: 'inherit',
  });

  const redirect = path.join(folder, 'redirect.js');
  fs.writeFileSync(
    redirect,
    `const { dlopen } = process;
    process.dlopen = (module, file) => dlopen(module, file.endsWith('flintwork.node') ? ${JSON.stringify(addon)} : file);`,
  );
  const runtime = execFileSync('gcc', ['-print-file-name=libtsan.so'], { encoding: 'utf8' }).trim();
  // Node is not instrumented, so the sanitizer cannot see how its own threads synchronise.
  return {
    args: ['--require', redirect],
    env: { LD_PRELOAD: runtime, TSAN_OPTIONS: 'ignore_noninstrumented_modules=1' },
  };
}

module.exports = { underThreadSanitizer };
