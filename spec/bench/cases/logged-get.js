const { product } = require('../exchanges');

module.exports = {
  title: 'The typed GET with the default logger, whose standard output is a file',
  measure: 'throughput',
  ...product(),
  logs: true,
  servers: [
    'flintwork',
    { server: 'flintwork', note: 'no logger', logs: false, targets: { perCpuSecond: 0.75 } },
    'fastify',
  ],
};
