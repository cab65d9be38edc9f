// Runs a compiled sample on a loopback port, for the scripts that check it from outside.
const { spawn } = require('node:child_process');
const { once } = require('node:events');
const { mkdtempSync, rmSync } = require('node:fs');
const { tmpdir } = require('node:os');
const path = require('node:path');
const { createInterface } = require('node:readline');

const SAMPLES = path.join(__dirname, '../.out/samples');
const PINO_INFO = '{"level":30,';
const START_MS = 30_000;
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

/**
 * Serves the sample until `use` settles, and gives its result. `use` gets the URL, and the `cwd` and `env` with which
 * another process finds the sample's temporary data. It must not block: a log that nobody reads would hold the sample up.
 */
async function serveSample(name, use) {
  const cwd = mkdtempSync(path.join(tmpdir(), `${name}-`));
  const env = { ...process.env, PORT: '0', REDIS_URL: undefined, CONDUIT_DATA: cwd, DATABASE_FILE: 'helpdesk.sqlite' };
  const main = path.join(SAMPLES, name, 'main.js');
  const server = spawn(process.execPath, [main], { cwd, env, stdio: ['ignore', 'pipe', 'inherit'] });
  const stopped = once(server, 'close');
  try {
    return await use(await urlOf(server), { cwd, env });
  } finally {
    server.kill();
    setTimeout(() => server.kill('SIGKILL'), STOP_MS).unref();
    await stopped;
    rmSync(cwd, { recursive: true, force: true });
  }
}

module.exports = { SAMPLES, serveSample };
