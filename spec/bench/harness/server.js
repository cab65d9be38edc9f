const { once } = require('node:events');
const fs = require('node:fs');
const net = require('node:net');
const path = require('node:path');
const { createInterface } = require('node:readline');
const { setTimeout: sleep } = require('node:timers/promises');
const { spawnPinned } = require('./processes');
const { BENCH, COMPILED, which } = require('./setup');

const HOST = '127.0.0.1';
const START_TIMEOUT_MS = 60_000;

async function freePort() {
  const probe = net.createServer().listen(0, HOST);
  await once(probe, 'listening');
  const { port } = probe.address();
  await once(probe.close(), 'close');
  return port;
}

function nodeLaunch({ script }) {
  return {
    command: [process.execPath, path.join(COMPILED, `${script}.js`)],
    listening: async (child, signal) => Number((await once(createInterface(child.stdout), 'line', { signal }))[0]),
  };
}

async function nginxLaunch({ config }, folder) {
  const prefix = fs.mkdtempSync(path.join(folder, 'nginx-'));
  const port = await freePort();
  const template = fs.readFileSync(path.join(BENCH, 'servers', config), 'utf8');
  fs.writeFileSync(path.join(prefix, config), template.replace('{{port}}', port));
  return {
    command: [which('nginx'), '-p', prefix, '-c', config, '-e', 'stderr'],
    // nginx writes its pid file once the port is its own.
    async listening(_child, signal) {
      while (!fs.existsSync(path.join(prefix, 'nginx.pid'))) await sleep(10, undefined, { signal });
      return port;
    },
  };
}

/** A Redis of the entry's own, on the client's core, so that its time is not counted as the server's. */
async function startRedis() {
  const port = await freePort();
  const redis = spawnPinned('client', [which('redis-server'), '--port', `${port}`, '--bind', HOST, '--save', '']);
  for await (const line of createInterface(redis.child.stdout)) {
    if (line.includes('Ready to accept')) return { ...redis, url: `redis://${HOST}:${port}` };
  }
  throw new Error('Redis did not start.');
}

/** Starts a case's entry in a fresh process, and gives the entry with `pid`, `port`, `url` and `stop()`. */
async function start(entry, folder) {
  const { command, listening } = entry.script ? nodeLaunch(entry) : await nginxLaunch(entry, folder);
  const redis = entry.redis ? await startRedis() : undefined;
  const { child, closed } = spawnPinned('server', command, {
    REDIS_URL: redis?.url,
    NODE_ENV: 'production',
    BENCH_FOLDER: folder,
    ...entry.env,
  });
  const port = await Promise.race([
    listening(child, AbortSignal.timeout(START_TIMEOUT_MS)),
    closed.then((code) => Promise.reject(new Error(`it ended with ${code}`))),
  ]).catch((cause) => {
    throw new Error(`${entry.label} did not start: ${cause.message}`);
  });
  const stop = () => {
    child.kill('SIGKILL');
    redis?.child.kill('SIGKILL');
    return closed;
  };
  return { ...entry, pid: child.pid, host: HOST, port, url: `http://${HOST}:${port}`, stop };
}

module.exports = { start };
