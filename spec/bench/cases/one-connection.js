const { product } = require('../exchanges');

module.exports = {
  title: 'Latency of the typed GET on a single connection (the ratio is of p50)',
  measure: 'latency',
  ...product(),
  connections: 1,
  servers: ['flintwork', 'flintwork-node', { server: 'fastify', targets: { p50: 1.6 } }],
};
