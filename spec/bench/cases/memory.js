const { product } = require('../exchanges');

module.exports = {
  title: 'Resident memory under the typed GET, once the heap has stopped growing (the ratio is of RSS)',
  measure: 'memory',
  ...product(),
  // V8 doubles its young generation in steps, which each server reaches at another time.
  warmUp: 25,
  servers: ['flintwork', 'flintwork-node', 'fastify', 'nest'],
};
