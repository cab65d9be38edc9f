const { order } = require('../exchanges');

module.exports = {
  title: 'POST with a nested DTO: thirty items, against three (a linear cost keeps that ratio above 0.10x)',
  measure: 'throughput',
  ...order(30),
  servers: [
    'flintwork',
    { server: 'flintwork', note: 'three items', ...order(3) },
    'flintwork-node',
    'fastify',
    'nest',
  ],
};
