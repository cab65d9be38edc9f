const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const { Client } = require('pg');
const { install, which } = require('../../../scripts/system-packages');
const { freePort, HOST } = require('./launchers');
const { spawnPinned } = require('./processes');

/** Debian keeps the server's programs off the PATH, in a folder for each version. */
const DEBIAN = '/usr/lib/postgresql';
const START_TIMEOUT_MS = 30_000;

function findProgram(name) {
  const versions = fs.existsSync(DEBIAN) ? fs.readdirSync(DEBIAN) : [];
  const files = versions.map((version) => path.join(DEBIAN, version, 'bin', name));
  return which(name) ?? files.findLast((file) => fs.existsSync(file));
}

/** PostgreSQL refuses to run as root. */
function asOrdinaryUser(folder) {
  if (process.getuid() !== 0) return [];
  const [uid, gid] = ['-u', '-g'].map((flag) => Number(execFileSync('id', [flag, 'nobody'])));
  fs.chownSync(folder, uid, gid);
  return ['setpriv', `--reuid=${uid}`, `--regid=${gid}`, '--clear-groups', 'env', `--chdir=${folder}`];
}

async function connectOnceUp(url) {
  const deadline = performance.now() + START_TIMEOUT_MS;
  for (;;) {
    const client = new Client(url);
    try {
      await client.connect();
      return client;
    } catch (cause) {
      if (performance.now() > deadline) throw new Error(`PostgreSQL did not start: ${cause.message}`, { cause });
      await sleep(100);
    }
  }
}

/** Starts a PostgreSQL on the client's core, so that its time is not counted as the server's, and runs `sql` in it. */
async function startPostgres(sql) {
  if (!findProgram('initdb')) install(['postgresql']);
  // Not in the run's folder, which no other user may enter.
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'flintwork-bench-postgres-'));
  process.on('exit', () => fs.rmSync(folder, { recursive: true, force: true }));
  const prefix = asOrdinaryUser(folder);
  const run = (name, ...args) => spawnPinned('client', [...prefix, findProgram(name), '-D', folder, ...args]);

  const code = await run('initdb', '-U', 'bench', '-A', 'trust', '-E', 'UTF8', '--no-locale', '--no-sync').closed;
  if (code !== 0) throw new Error(`initdb ended with ${code}.`);
  const port = await freePort();
  const { child, closed } = run('postgres', '-h', HOST, '-p', `${port}`, '-k', '', '-F', '--log-min-messages=panic');
  const url = `postgres://bench@${HOST}:${port}/postgres`;
  const client = await connectOnceUp(url);
  await client.query(sql).finally(() => client.end());
  const stop = () => {
    // Unlike SIGKILL, this also frees its shared memory.
    child.kill('SIGQUIT');
    return closed;
  };
  return { url, stop };
}

module.exports = { startPostgres };
