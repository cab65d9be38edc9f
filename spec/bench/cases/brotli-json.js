const { json } = require('../exchanges');
const { againstFastify, CATALOG, fromBrowser, service } = require('../service');

module.exports = {
  title: 'A service: 8 KB of JSON, not cached, with Brotli at quality 4',
  ...service,
  ...fromBrowser({
    request: { path: '/catalog' },
    answer: { ...json(200, CATALOG), headers: { 'content-encoding': 'br' } },
  }),
  servers: againstFastify(1.5),
};
