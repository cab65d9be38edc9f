// Runs the RealWorld project's requests against the compiled samples/conduit, and exits with their status.
const { spawn } = require('node:child_process');
const { once } = require('node:events');
const { existsSync } = require('node:fs');
const path = require('node:path');
const { serveSample } = require('./serve-sample');

const root = path.join(__dirname, '..');
const CASES = '../shared/realworld';
const RUN_MS = 180_000;

async function runCases(url) {
  // Not spawnSync: the server's log must be read meanwhile, or a full pipe would hold it up.
  const options = { cwd: root, timeout: RUN_MS, stdio: ['ignore', 'inherit', 'inherit'] };
  const [status] = await once(spawn(process.execPath, [`${CASES}/run.mjs`, url], options), 'close');
  return status ?? 1;
}

async function main() {
  if (!existsSync(path.join(root, CASES))) {
    console.log(`realworld: not run, since ${CASES} does not exist`);
    return 0;
  }
  try {
    return await serveSample('conduit', runCases);
  } catch (error) {
    console.error(`realworld: ${error.message}`);
    return 1;
  }
}

main().then((status) => (process.exitCode = status));
