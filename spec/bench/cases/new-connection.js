const { product } = require('../exchanges');

const { request, answer, refuses } = product();

module.exports = {
  title: 'The typed GET with a new connection for each request',
  measure: 'throughput',
  request: { ...request, headers: { Connection: 'close' } },
  answer: { ...answer, headers: { connection: 'close' } },
  refuses,
  servers: ['flintwork', 'flintwork-node', 'fastify'],
};
