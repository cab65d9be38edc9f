const { product } = require('../exchanges');

module.exports = {
  title: 'Peak resident memory in 20 seconds of the typed GET (the ratio is of RSS)',
  measure: 'memory',
  ...product(),
  // V8 doubles its young generation in steps, which each server reaches at another time, and shrinks it when idle.
  seconds: 20,
  servers: ['flintwork', 'fastify'],
};
