const { healthHit } = require('../exchanges');

/** About as long as a real one. */
const FBCLID = `IwAR${'x7Kq'.repeat(14)}`;

module.exports = {
  title: 'A StaticCache hit with a new fbclid in each request, against a plain hit',
  measure: 'throughput',
  ...healthHit,
  servers: [
    { server: 'flintwork', note: 'new fbclid', request: { path: `/tracked?fbclid=${FBCLID}`, isNumbered: true } },
    { server: 'flintwork', note: 'plain hit', targets: { perCpuSecond: 0.85 } },
  ],
};
