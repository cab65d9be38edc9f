// The Node that the servers run on. The harness itself stays on the one that started it.
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { npmInstall } = require('../../../scripts/package/consumer');
const { MODULES } = require('./setup');

function install(version) {
  if (!/^\d+(\.\d+){0,2}$/.test(version))
    throw new Error(`--node is '${version}'. Give a version, such as 24 or 22.12.`);
  const folder = path.join(MODULES, `.node-${version}`);
  const file = path.join(folder, 'node_modules/node/bin/node');
  if (!fs.existsSync(file)) npmInstall(folder, [`node@${version}`]);
  return file;
}

/** Gives the `path`, `version` and `abi` of the Node that is asked for, or else of this one. */
function chooseNode(version) {
  const file = version === undefined ? process.execPath : install(version);
  const { node, modules } = JSON.parse(execFileSync(file, ['--print', 'JSON.stringify(process.versions)']));
  return { path: file, version: node, abi: modules };
}

module.exports = { chooseNode };
