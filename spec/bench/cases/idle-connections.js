const { product } = require('../exchanges');

module.exports = {
  title: 'Memory with idle connections, each after one typed GET (the ratio is of RSS with them)',
  measure: 'idle',
  ...product(),
  amount: 10_000,
  servers: ['flintwork', 'flintwork-node', 'fastify'],
};
