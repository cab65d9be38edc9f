// Installs the tools and the peers, and compiles the servers.
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const systemPackages = require('../../../scripts/system-packages');

const BENCH = path.dirname(__dirname);
const ROOT = path.resolve(BENCH, '../..');
const MODULES = path.join(BENCH, 'node_modules');
const COMPILED = path.join(MODULES, '.servers');

// The output goes to stderr, so that stdout holds the report alone.
const run = (command, args) => execFileSync(command, args, { cwd: BENCH, stdio: ['ignore', 2, 2] });

function installPeers() {
  const lock = fs.readFileSync(path.join(BENCH, 'package-lock.json'), 'utf8');
  const installed = path.join(MODULES, '.installed-lock');
  if (fs.existsSync(installed) && fs.readFileSync(installed, 'utf8') === lock) return;
  run('npm', ['ci', '--no-audit', '--no-fund']);
  fs.writeFileSync(installed, lock);
}

// Not a `file:` dependency, which would copy the project's manifest into the peers' lock.
function linkFlintwork() {
  const link = path.join(MODULES, 'flintwork');
  if (!fs.existsSync(link)) fs.symlinkSync(path.relative(MODULES, ROOT), link);
}

// A second class-transformer would keep its metadata where the library does not look.
function checkSingleCopies() {
  for (const name of ['fastify', 'class-transformer', 'class-validator', 'reflect-metadata']) {
    const [servers, library] = [COMPILED, ROOT].map((folder) => require.resolve(name, { paths: [folder] }));
    if (servers !== library) throw new Error(`${servers} shadows the project's ${name}. Remove it from the peers.`);
  }
}

function setUp() {
  if (process.platform !== 'linux') throw new Error('The benchmark reads /proc and pins processes, so it needs Linux.');
  if (!fs.existsSync(path.join(ROOT, 'dist/index.js'))) throw new Error('Flintwork is not built. Run: npx tsc');
  systemPackages.ensure({ wrk: 'wrk', nginx: 'nginx-light', varnishd: 'varnish', 'redis-server': 'redis-server' });
  installPeers();
  linkFlintwork();
  checkSingleCopies();
  run(process.execPath, [require.resolve('typescript/bin/tsc'), '--project', BENCH]);
}

module.exports = { BENCH, COMPILED, MODULES, ROOT, setUp, which: systemPackages.which };
