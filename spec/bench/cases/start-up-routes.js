const { productInTree } = require('../exchanges');

module.exports = {
  title: 'Start-up with 1,000 routes, from spawning the process to its first answer (the ratio is of CPU time)',
  measure: 'start-up',
  ...productInTree,
  servers: ['flintwork', 'nest', 'fastify'],
};
