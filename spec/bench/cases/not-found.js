const { againstFastify, fromBrowser, service } = require('../service');

module.exports = {
  title: 'A service: a path that no route matches',
  ...service,
  ...fromBrowser({ request: { path: '/no/such/page' }, answer: { status: 404, type: 'application/json' } }),
  servers: againstFastify(2.5),
};
