const { json } = require('../exchanges');
const { CATALOG, fastify, flintwork, profile, service, signedIn } = require('../service');

module.exports = {
  title: 'A service: a shared 8 KB StaticCache hit for 1,000 signed-in callers, against compressed bytes in a Map',
  ...service,
  ...signedIn('/account/catalog', { ...json(200, CATALOG), headers: { 'content-encoding': 'br', 'x-cache': 'HIT' } }),
  servers: [
    flintwork,
    { ...flintwork, note: 'small and uncached', ...profile, targets: { perCpuSecond: 0.7 } },
    fastify,
  ],
};
