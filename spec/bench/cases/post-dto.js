const { order } = require('../exchanges');

module.exports = {
  title: 'POST with a nested DTO: four fields, three items',
  measure: 'throughput',
  ...order(3),
  servers: ['flintwork', 'flintwork-node', 'fastify', 'nest'],
};
