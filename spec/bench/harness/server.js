const fs = require('node:fs');
const path = require('node:path');
const { callersOf } = require('./callers');
const { startCollector } = require('./collector');
const { HOST, LAUNCHERS } = require('./launchers');
const { startPostgres } = require('./postgres');
const { spawnPinned } = require('./processes');
const { startRedis } = require('./redis');

const START_TIMEOUT_MS = 60_000;

function writeFiles(files, folder) {
  for (const [name, content] of Object.entries(files)) {
    const file = path.join(folder, name);
    fs.mkdirSync(path.dirname(file), { recursive: true });
    fs.writeFileSync(file, content);
  }
}

/** Starts a case's entry in a fresh process, and gives the entry with `pid`, `port`, `url` and `stop()`. */
async function start(entry, folder, side = 'server') {
  writeFiles(entry.files ?? {}, folder);
  // A proxy's backend is the case's own script. It runs on the client's core, and is idle once the proxy has its answer.
  const backend =
    entry.launcher === 'varnish' ? await start({ ...entry, launcher: 'node' }, folder, 'client') : undefined;
  // The backend's first answer is marked as a miss, and the proxy would keep that mark.
  if (backend) await fetch(backend.url + entry.request.path).then((response) => response.arrayBuffer());
  const { command, listening, servingPid } = await LAUNCHERS[entry.launcher ?? 'node'](entry, folder, backend);
  // On the client's core, so that its time is not counted as the server's.
  const redis = entry.redis ? await startRedis((redisCommand) => spawnPinned('client', redisCommand)) : undefined;
  const postgres = entry.postgres ? await startPostgres(entry.postgres) : undefined;
  const collector = entry.traces ? await startCollector() : undefined;
  const callers = entry.callers ? callersOf(entry, folder) : undefined;
  const logFile = entry.logs ? path.join(fs.mkdtempSync(path.join(folder, 'log-')), 'stdout') : undefined;
  const log = logFile && fs.openSync(logFile, 'a');
  const env = {
    NODE_ENV: 'production',
    REDIS_URL: redis?.url,
    DATABASE_URL: postgres?.url,
    BENCH_FOLDER: folder,
    BENCH_LOGS: entry.logs,
    ...callers?.env,
    ...collector?.env,
  };
  const { child, closed } = spawnPinned(side, command, { ...env, ...entry.env }, log);
  if (logFile) fs.closeSync(log);
  const port = await Promise.race([
    listening(child, AbortSignal.timeout(START_TIMEOUT_MS)),
    closed.then((code) => Promise.reject(new Error(`it ended with ${code}`))),
  ]).catch((cause) => {
    throw new Error(`${entry.label} did not start: ${cause.message}`);
  });
  const pid = servingPid?.(child) ?? child.pid;
  const stop = () => {
    child.kill('SIGKILL');
    // Left to itself it would take seconds to end, on the core of the next case.
    if (pid !== child.pid) process.kill(pid, 'SIGKILL');
    redis?.child.kill('SIGKILL');
    collector?.stop();
    return Promise.all([closed, backend?.stop(), postgres?.stop()]);
  };
  return {
    ...entry,
    ...callers?.fields,
    pid,
    logFile,
    collector,
    host: HOST,
    port,
    url: `http://${HOST}:${port}`,
    stop,
  };
}

module.exports = { start };
