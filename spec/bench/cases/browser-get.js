const { BROWSER_FETCH, product } = require('../exchanges');

module.exports = {
  title: "The typed GET with a browser's headers",
  measure: 'throughput',
  ...product(),
  request: { ...product().request, headers: BROWSER_FETCH },
  servers: ['flintwork', 'fastify', { server: 'uws', targets: { perCpuSecond: 0.9 } }],
};
