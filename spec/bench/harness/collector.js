const { once } = require('node:events');
const { createServer } = require('node:http');
const { HOST } = require('./launchers');

/** Takes OTLP's JSON and counts its `spans`. A server that is given `env` reports to it. */
async function startCollector() {
  const server = createServer((request, response) => {
    const chunks = [];
    request.on('data', (chunk) => chunks.push(chunk));
    request.on('end', () => {
      collector.spans += Buffer.concat(chunks).toString('latin1').split('"spanId"').length - 1;
      response.end('{}');
    });
  });
  await once(server.listen(0, HOST).unref(), 'listening');
  const env = {
    BENCH_COLLECTOR: `http://${HOST}:${server.address().port}`,
    NODE_OPTIONS: `--require ${JSON.stringify(require.resolve('./tracing'))}`,
  };
  const collector = { spans: 0, env, stop: () => server.close().closeAllConnections() };
  return collector;
}

module.exports = { startCollector };
