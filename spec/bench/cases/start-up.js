const { order } = require('../exchanges');
const { fromBrowser } = require('../service');

module.exports = {
  title:
    "A small app with DTOs and a service's middleware, from spawning to its first answer (the ratio is of CPU time)",
  measure: 'start-up',
  logs: true,
  ...fromBrowser(order(3)),
  servers: [
    { server: 'flintwork', script: 'flintwork-small' },
    { server: 'fastify', script: 'fastify-small', targets: { cpuMs: 1.5 } },
  ],
};
