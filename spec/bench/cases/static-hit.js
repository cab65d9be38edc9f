const { health, healthHit } = require('../exchanges');

module.exports = {
  title: 'A StaticCache hit, against fixed JSON',
  measure: 'throughput',
  ...health,
  servers: [
    { server: 'flintwork', ...healthHit },
    { server: 'flintwork-node', ...healthHit },
    'fastify',
    'nest',
    'uws',
    { server: 'nginx', targets: { perCpuSecond: 1 } },
  ],
};
