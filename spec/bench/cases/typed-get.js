const { product } = require('../exchanges');

module.exports = {
  title: 'GET with typed path and query values and an injected service',
  measure: 'throughput',
  ...product(),
  servers: ['flintwork', 'flintwork-node', 'fastify', 'nest', { server: 'uws', targets: { perCpuSecond: 0.9 } }],
};
