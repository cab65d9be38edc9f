// The servers that a case can name. `warmUp` is in seconds, and is longer where the JIT has more to compile.
const { existsSync } = require('node:fs');
const { MODULES } = require('../harness/setup');

/** Without a binary for this Node, the package would serve through Node's own HTTP server, under the wrong name. */
const hasUwsBinary = ({ abi }) =>
  existsSync(`${MODULES}/@trufflesuite/uws-js-unofficial/binaries/uws_linux_${process.arch}_${abi}.node`);

module.exports = {
  flintwork: { label: 'Flintwork', script: 'flintwork', warmUp: 2 },
  'flintwork-node': { label: 'Flintwork, Node engine', script: 'flintwork', env: { BENCH_ENGINE: 'node' }, warmUp: 2 },
  fastify: { label: 'Fastify', script: 'fastify', warmUp: 2, targets: { peakMiB: 1.25 } },
  nest: { label: 'NestJS on Fastify', script: 'nest', warmUp: 3 },
  uws: { label: 'uWebSockets.js, no checks', script: 'uws', unchecked: true, runsOn: hasUwsBinary, warmUp: 1 },
  nginx: { label: 'nginx', launcher: 'nginx', sendfile: 'on', warmUp: 1 },
  varnish: { label: 'Varnish', launcher: 'varnish', warmUp: 1 },
};
