const { json } = require('../exchanges');
const { againstFastify, CATALOG, fromBrowser, service } = require('../service');

module.exports = {
  title: 'A service: reading three products from a cookie session',
  ...service,
  cookieFrom: { method: 'POST', path: '/cart' },
  ...fromBrowser({ request: { path: '/cart' }, answer: json(200, CATALOG.slice(0, 3)) }),
  servers: againstFastify(3.2),
};
