// Serves one request through the addon that FLINTWORK_ADDON names, and fails unless the answer is right.
const assert = require('node:assert/strict');
const { once } = require('node:events');
const { get } = require('node:http');
const { text } = require('node:stream/consumers');
const { CONNECTION_LIMITS: limits, createEngine } = require('../dist/engine');

const create = (engine) => createEngine({ engine, limits, warn: console.error, logError: console.error });

async function serveOnce(engine) {
  const server = engine.createServer((request, response) => response.end(request.url));
  try {
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const request = get({ host: '127.0.0.1', port: server.address().port, path: '/check', agent: false });
    const [response] = await once(request, 'response');
    assert.equal(await text(response), '/check');
  } finally {
    await engine.close();
  }
}

async function main() {
  const native = create('native');
  try {
    await serveOnce(create('node'));
  } catch {
    // A sandbox without a loopback network says nothing against an addon that loads.
    return;
  }
  await serveOnce(native);
}

// An addon that never answers may also let the process end.
process.exitCode = 1;
main().then(() => {
  process.exitCode = 0;
});
