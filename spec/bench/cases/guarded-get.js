const { guardedProduct } = require('../exchanges');

module.exports = {
  title: 'The typed GET behind CORS, bearer auth and a request-scoped service',
  measure: 'throughput',
  ...guardedProduct,
  servers: [
    { server: 'flintwork', script: 'flintwork-guarded' },
    { server: 'flintwork-node', script: 'flintwork-guarded' },
    { server: 'fastify', script: 'fastify-guarded' },
  ],
};
