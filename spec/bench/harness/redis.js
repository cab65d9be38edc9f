const { createInterface } = require('node:readline');
const { freePort, HOST } = require('./launchers');
const { which } = require('./setup');

/** Starts a Redis that keeps nothing on disk. `spawn(command)` gives its process as `child`. */
async function startRedis(spawn) {
  const port = await freePort();
  const { child } = spawn([which('redis-server'), '--port', `${port}`, '--bind', HOST, '--save', '']);
  for await (const line of createInterface(child.stdout)) {
    if (line.includes('Ready to accept')) return { child, url: `redis://${HOST}:${port}` };
  }
  throw new Error('Redis did not start.');
}

module.exports = { startRedis };
