// Runs the RealWorld project's requests against the compiled samples/conduit, and exits with their status.
const { spawn } = require('node:child_process');
const { once } = require('node:events');
const { existsSync, mkdtempSync, rmSync } = require('node:fs');
const { tmpdir } = require('node:os');
const path = require('node:path');
const { createInterface } = require('node:readline');

const root = path.join(__dirname, '..');
const CASES = '../shared/realworld';
const PINO_INFO = '{"level":30,';
const START_MS = 30_000;
const RUN_MS = 180_000;
const STOP_MS = 15_000;

/** The system chooses the port, and the start line tells which. Of the rest of the log, trouble is shown. */
function urlOf(server) {
  return new Promise((resolve, reject) => {
    setTimeout(() => reject(new Error('The sample did not start in time.')), START_MS).unref();
    server.on('close', () => reject(new Error('The sample did not start. `npm run build` compiles it.')));
    createInterface({ input: server.stdout }).on('line', (line) => {
      if (!line.startsWith(PINO_INFO)) console.error(line);
      const [url] = /http:\/\/127\.0\.0\.1:\d+/.exec(line) ?? [];
      if (url) resolve(url);
    });
  });
}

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
  const data = mkdtempSync(path.join(tmpdir(), 'conduit-'));
  const server = spawn(process.execPath, ['.out/samples/conduit/main.js'], {
    cwd: root,
    env: { ...process.env, PORT: '0', CONDUIT_DATA: data },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const stopped = once(server, 'close');
  let status = 1;
  try {
    const url = await urlOf(server);
    status = await runCases(url);
  } catch (error) {
    console.error(`realworld: ${error.message}`);
  }
  server.kill();
  setTimeout(() => server.kill('SIGKILL'), STOP_MS).unref();
  await stopped;
  rmSync(data, { recursive: true, force: true });
  return status;
}

main().then((status) => (process.exitCode = status));
