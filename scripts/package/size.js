// A tripwire for a dependency that makes a fresh install, with its required peers, much larger. It is not a target.
const assert = require('node:assert/strict');
const { lstatSync, readdirSync } = require('node:fs');
const path = require('node:path');

const MAX_MIB = 100;
const BLOCK = 4096;

/** What `du` shows on a disk with 4 KiB blocks. It is counted here so that the disk under the check makes no difference. */
function mebibytesOf(file) {
  const stats = lstatSync(file);
  if (stats.isSymbolicLink()) return 0;
  if (stats.isFile()) return (Math.ceil(stats.size / BLOCK) * BLOCK) / 2 ** 20;
  return readdirSync(file).reduce((sum, name) => sum + mebibytesOf(path.join(file, name)), BLOCK / 2 ** 20);
}

function checkSize(project) {
  const modules = path.join(project, 'node_modules');
  const parts = readdirSync(modules).map((name) => ({ name, size: mebibytesOf(path.join(modules, name)) }));
  const total = parts.reduce((sum, { size }) => sum + size, 0);
  const largest = parts.toSorted((a, b) => b.size - a.size).slice(0, 15);
  const listing = largest.map(({ name, size }) => `${size.toFixed(1).padStart(6)}  ${name}`).join('\n');
  assert(
    total <= MAX_MIB,
    `The install takes ${total.toFixed(1)} MiB, and may take ${MAX_MIB}. Most is in:\n${listing}`,
  );
  return `${total.toFixed(1)} of ${MAX_MIB} MiB`;
}

module.exports = { checkSize };
