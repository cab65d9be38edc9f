const { product } = require('../exchanges');

module.exports = {
  title: "The typed GET under OpenTelemetry's HTTP instrumentation, with every span exported over OTLP",
  measure: 'throughput',
  ...product(),
  traces: true,
  warmUp: 4,
  servers: ['flintwork', { server: 'flintwork', note: 'not traced', traces: false }, 'fastify'],
};
